"""A worker process: pickled calls arrive on standard input, and results leave on its output."""

from __future__ import annotations

import os
import pickle
import sys
from importlib import import_module
from queue import SimpleQueue
from threading import Thread
from typing import BinaryIO

from quartz_eqsat.collector import rare_collections


def serve() -> None:
    # On Windows, loading a native library such as NumPy's inspects standard input, and waits for
    # any read of it to end. So the pipe is moved to a descriptor that no library knows of.
    pipe = os.fdopen(os.dup(sys.stdin.fileno()), "rb")
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), sys.stdin.fileno())
    import_module("numpy")  # Every task needs it, and no read is waiting yet.
    replies = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    requests: SimpleQueue[bytes] = SimpleQueue()
    Thread(target=_listen, args=(pipe, requests), daemon=True).start()
    while True:
        try:
            function, args, kwargs = pickle.loads(requests.get())
            reply = True, function(*args, **kwargs)
        except Exception as error:
            reply = False, error
        pickle.dump(reply, replies, pickle.HIGHEST_PROTOCOL)
        replies.flush()


def _listen(pipe: BinaryIO, requests: SimpleQueue[bytes]) -> None:
    """The input closes when the parent ends, however it ends, and the worker then ends too."""
    try:
        while True:
            requests.put(pickle.load(pipe))
    finally:
        os._exit(0)


if __name__ == "__main__":
    with rare_collections():
        serve()
