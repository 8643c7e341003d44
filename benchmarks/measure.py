"""Run one command under a time limit, and print its status, wall time and peak memory as JSON.

    python measure.py SECONDS COMMAND...

A child starts with its parent's peak memory, so a large program cannot measure its own children.
This one is small. The peak is that of the command's largest process.
"""

import json
import os
import resource
import signal
import subprocess
import sys
import threading
import time


def main(limit: str, *command: str) -> None:
    start = time.monotonic()
    child = subprocess.Popen(command, stdout=sys.stderr, start_new_session=True)
    timer = threading.Timer(float(limit), os.killpg, (child.pid, signal.SIGKILL))
    timer.start()
    try:
        status = child.wait()
    except KeyboardInterrupt:
        os.killpg(child.pid, signal.SIGKILL)
        return
    finally:
        timer.cancel()
    seconds = time.monotonic() - start
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    megabytes = peak / (1 << (20 if sys.platform == "darwin" else 10))
    print(json.dumps({"status": status, "seconds": seconds, "peak_mb": megabytes}))


if __name__ == "__main__":
    main(*sys.argv[1:])
