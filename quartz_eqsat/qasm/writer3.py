"""The OpenQASM 3 writer."""

from __future__ import annotations

from quartz_eqsat.circuit.circuit import Branch, Fence, Input, Register, wires_of
from quartz_eqsat.errors import InputError
from quartz_eqsat.qasm import limits
from quartz_eqsat.qasm.libraries import STDGATES
from quartz_eqsat.qasm.names import is_physical, is_usable
from quartz_eqsat.qasm.writer import Writer


class Writer3(Writer):
    version = 3
    included = STDGATES

    def header(self) -> list[str]:
        phase = [f"gphase({self.angle(self.circuit.phase)});"] if self.circuit.phase else []
        return [
            "OPENQASM 3.0;",
            'include "stdgates.inc";',
            *self.definitions(),
            *(f"input {item.type} {item.name};" for item in self._inputs()),
            *(_declaration("qubit", register) for register in self.names.qubit_registers),
            *(_declaration("bit", register) for register in self.names.bit_registers),
            *phase,
            *(f"barrier {name};" for name in self._idle_physical_qubits()),
        ]

    def fence(self, fence: Fence) -> list[str]:
        qubits = [self.names.qubits[qubit] for qubit in fence.qubits]
        if fence.name == "measure" and fence.bits:
            pairs = zip(qubits, fence.bits, strict=True)
            return [f"{self.names.bits[bit]} = measure {qubit};" for qubit, bit in pairs]
        if fence.name in ("measure", "reset"):
            return [f"{fence.name} {qubit};" for qubit in qubits]
        if fence.name == "barrier":
            return [f"barrier {','.join(qubits)};"] if qubits else []
        raise _beyond(f"the opaque gate {fence.name}")

    def branch(self, branch: Branch) -> list[str]:
        """Several tests become nested `if`s, since Qiskit reads no `&&`. All precede any body."""
        tests = self._tests(branch)
        lines, otherwise = self.statements(branch.then), self.statements(branch.otherwise)
        if len(tests) > limits.MAX_NESTING or len(tests) * len(otherwise) > limits.MAX_OPERATIONS:
            raise InputError(f"a condition on {len(tests)} separate bits is too large to write")
        for test in reversed(tests):
            lines = [f"if ({test}) {{", *(f"  {line}" for line in lines)]
            if otherwise:
                lines += ["} else {", *(f"  {line}" for line in otherwise)]
            lines.append("}")
        return lines

    def _tests(self, branch: Branch) -> list[str]:
        register = self.whole_register(branch.bits)
        if register and not register.scalar:
            return [f"{register.name} == {branch.value}"]
        return [
            ("" if branch.value >> place & 1 else "!") + self.names.bits[bit]
            for place, bit in enumerate(branch.bits)
        ]

    def _inputs(self) -> list[Input]:
        inputs = {item.name: item for item in self.circuit.inputs}
        registers = self.names.qubit_registers + self.names.bit_registers
        taken = {*(register.name for register in registers), *self.names.gates.values()}
        for name in self.symbols:
            if not name.startswith("("):
                inputs.setdefault(name, Input(name))
        for name in inputs:
            if name in taken or not is_usable(name, 3):
                raise InputError(f"OpenQASM 3 does not allow the parameter's name {name!r} here")
        return list(inputs.values())

    def _idle_physical_qubits(self) -> list[str]:
        """They have no declaration, so only a mention keeps them in the program."""
        if not any(map(is_physical, self.circuit.qubit_registers)):
            return []
        busy = {qubit for operation in self.circuit.operations for qubit in wires_of(operation)[0]}
        return [n for qubit, n in enumerate(self.names.qubits) if n[0] == "$" and qubit not in busy]


def _declaration(unit: str, register: Register) -> str:
    if not register.size:
        raise _beyond(f"the empty register {register.name}")
    size = "" if register.scalar else f"[{register.size}]"
    return f"{unit}{size} {register.name};"


def _beyond(what: str) -> InputError:
    return InputError(f"OpenQASM 3 cannot state {what}: write the circuit as qasm2")
