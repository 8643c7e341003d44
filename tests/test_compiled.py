import os
import subprocess
import sys

import pytest

FILES = {
    "table.py": "import numpy as np\nSTEPS = np.array([100])\nOFFSET = 1000\n",
    "inner.py": """
from quartz_eqsat.compiled import kernel
from table import OFFSET, STEPS
@kernel()
def shifted(x):
    return x + 10 + STEPS[0] + OFFSET
""",
    "other.py": "def plain():\n    return 1\n",
    "outer.py": """
from inner import shifted
from other import plain
from quartz_eqsat.compiled import kernel
@kernel("i8(i8)")
def doubled(x):
    return 2 * shifted(x)
print(doubled(1), "loaded" if doubled.stats.cache_hits else "compiled")
""",
}


@pytest.fixture
def run(tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    command = [sys.executable, "-B", "outer.py"]
    return lambda: subprocess.check_output(command, cwd=tmp_path, env=env, text=True).strip()


def test_a_kernel_is_compiled_again_only_if_what_it_uses_has_changed(tmp_path, run):
    assert run() == "2222 compiled"
    for name, old, new, expected in [
        ("other.py", "1", "2", "2222 loaded"),
        ("inner.py", "10", "20", "2242 compiled"),
        ("table.py", "[100]", "[200]", "2442 compiled"),
        ("table.py", "1000", "2000", "4442 compiled"),
    ]:
        (tmp_path / name).write_text((tmp_path / name).read_text().replace(old, new))
        assert run() == expected


def test_a_damaged_cache_costs_one_compilation(tmp_path, run):
    def zeroed(data):
        """Within the machine code, so that the file still unpickles."""
        return data[:400] + bytes(600) + data[1000:]

    run()
    for pattern, damage in ("*.nbi", lambda data: data[:30]), ("*.nbc", zeroed):
        (file,) = tmp_path.rglob(pattern)
        file.write_bytes(damage(file.read_bytes()))
        assert run() == "2222 compiled"
    assert run() == "2222 loaded"
