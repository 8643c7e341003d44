"""Files as the common toolkits export them. The files are model-written.

Line 2 of each says what holds of its result in the Nam gate set: the most gates left, text that it
`keeps` or `never` has, or the gates that it `equals`.
"""

from pathlib import Path

import pytest
from qiskit import qasm3
from qiskit.quantum_info import Operator

from quartz_eqsat.circuit.counts import gates_in
from quartz_eqsat.cli import main
from quartz_eqsat.qasm import load

CASES = sorted((Path(__file__).parent / "cases" / "exporters").glob("*.qasm"))
QUICK = ["--gate-set", "nam", "--sweeps", "2", "--jobs", "1"]


@pytest.mark.parametrize("path", CASES, ids=lambda path: path.stem)
def test_exported_file_is_optimized_as_it_says(path, tmp_path):
    output = tmp_path / "out.qasm"
    assert main(["optimize", str(path), "-o", str(output), *QUICK]) == 0
    assert main(["check", str(path), str(output)]) == 0
    text, claims = output.read_text(), path.read_text().splitlines()[1].removeprefix("// ")
    if claims.startswith("equals "):
        expected = f'include "stdgates.inc"; qubit[2] q; {claims.removeprefix("equals ")}'
        assert Operator(qasm3.loads(text)) == Operator(qasm3.loads(expected))
        return
    for claim in claims.split("; "):
        match claim.split():
            case ["gates", "<=", most]:
                assert len(list(gates_in(load(output).operations))) <= int(most)
            case [word, fragment]:
                assert (fragment in text) == {"keeps": True, "never": False}[word]
            case _:
                pytest.fail(f"unknown claim {claim!r}")


def test_a_routed_program_may_be_given_new_pairs(tmp_path):
    (path,) = (path for path in CASES if path.stem == "physical_qubits_routed")
    output = tmp_path / "out.qasm"
    flags = ["-o", str(output), "--no-preserve-connectivity", *QUICK]
    assert main(["optimize", str(path), *flags]) == 0
    assert "cx $0,$2;" in output.read_text()
