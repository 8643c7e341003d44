"""Round trips: a toolkit exports, the command optimizes, and that toolkit loads and compares."""

import numpy as np
import pytest

from quartz_eqsat.cli import main


@pytest.fixture(params=["nam", "ibm", "ion"])
def optimized(request, tmp_path):
    def run(text, *flags):
        source, output = tmp_path / "in.qasm", tmp_path / "out.qasm"
        source.write_text(text)
        options = ["--gate-set", request.param, "--sweeps", "1", "--jobs", "1", *flags]
        assert main(["optimize", str(source), "-o", str(output), *options]) == 0
        return output.read_text()

    return run


@pytest.fixture
def assert_same():
    def compare(a, b, *, global_phase=False, tolerance=1e-9):
        overlap = np.vdot(b, a)
        turn = 1 if global_phase else overlap / abs(overlap)
        assert np.abs(a - turn * b).max() < tolerance

    return compare


@pytest.fixture
def rng():
    return np.random.default_rng(3)
