"""The names that a circuit's registers and gates get in the text of one OpenQASM version."""

from __future__ import annotations

import re
from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass, replace

from quartz_eqsat.circuit.circuit import Circuit, Register
from quartz_eqsat.circuit.gates import STANDARD_GATES
from quartz_eqsat.errors import InputError
from quartz_eqsat.qasm import limits
from quartz_eqsat.qasm.expression import FUNCTIONS
from quartz_eqsat.qasm.libraries import BODIES, STDGATES
from quartz_eqsat.qasm.scope import KEYWORDS

_RESERVED_IN_2 = KEYWORDS.union(FUNCTIONS, STANDARD_GATES)
KEYWORDS_OF_3 = frozenset(
    """
    OPENQASM include defcalgrammar def cal defcal gate extern box let break continue if else end
    return for while in switch case default nop pragma input output const readonly mutable qreg
    qubit creg bool bit int uint float angle complex array void duration stretch gphase inv pow
    ctrl negctrl durationof delay reset measure barrier true false im
    """.split(),  # noqa: SIM905
)
PREDEFINED_IN_3 = frozenset({"U", "pi", "π", "tau", "τ", "euler", "ℇ"})
_RESERVED_IN_3 = STDGATES.union(BODIES, KEYWORDS_OF_3, PREDEFINED_IN_3)
_PHYSICAL = re.compile(r"\$[0-9]+")


@dataclass(frozen=True)
class Names:
    """The registers to declare, the text of each wire, and the name of each declared gate."""

    qubit_registers: tuple[Register, ...]
    bit_registers: tuple[Register, ...]
    qubits: Sequence[str]
    bits: Sequence[str]
    gates: dict[str, str]


def is_physical(register: Register) -> bool:
    return register.scalar and _PHYSICAL.fullmatch(register.name) is not None


def is_usable(name: str, version: int) -> bool:
    if version == 2:
        return re.fullmatch(r"[a-z]\w*", name, re.ASCII) is not None and name not in _RESERVED_IN_2
    letters = all(c.isalpha() or c in "_0123456789" for c in name)
    return letters and name.isidentifier() and name not in _RESERVED_IN_3


def choose_names(circuit: Circuit, version: int, built_in: Container[str] = ()) -> Names:
    """Keep each name that the version allows. Inputs and opaque gates are never renamed.

    No gate is defined under a name that the dialect has `built_in`.
    """
    fixed = [item.name for item in circuit.inputs]
    fixed += [gate.name for gate in circuit.declarations if gate.name in built_in]
    fixed += [gate.name for gate in circuit.declarations if gate.body is None]
    physical = [register for register in circuit.qubit_registers if is_physical(register)]
    virtual = [register for register in circuit.qubit_registers if not is_physical(register)]
    numbers = [int(register.name[1:]) for register in physical]
    if physical and version == 2:
        if max(numbers) >= limits.MAX_QUBITS:
            raise InputError(f"the physical qubit ${max(numbers)} is too high for a register")
        virtual.append(Register("q", max(numbers) + 1))
    defined = [gate.name for gate in circuit.declarations if gate.body is not None]
    wanted = defined + [register.name for register in (*virtual, *circuit.bit_registers)]
    names = iter(_distinct(wanted, fixed, version))

    def renamed(registers: Iterable[Register]) -> tuple[Register, ...]:
        return tuple(
            replace(r, name=next(names), scalar=r.scalar and version == 3) for r in registers
        )

    gates = {name: next(names) for name in defined}
    qubit_registers, bit_registers = renamed(virtual), renamed(circuit.bit_registers)
    qubits, declared = [], iter(qubit_registers)
    for register in circuit.qubit_registers:
        if not is_physical(register):
            qubits += _wires(next(declared))
        elif version == 2:
            qubits.append(f"{qubit_registers[-1].name}[{int(register.name[1:])}]")
        else:
            qubits.append(register.name)
    bits = [wire for register in bit_registers for wire in _wires(register)]
    return Names(qubit_registers, bit_registers, qubits, bits, gates)


def _wires(register: Register) -> list[str]:
    if register.scalar:
        return [register.name]
    return [f"{register.name}[{index}]" for index in range(register.size)]


def _distinct(wanted: list[str], fixed: list[str], version: int) -> list[str]:
    taken, avoided, names = set(fixed), set(wanted), []
    for name in wanted:
        if name in taken or not is_usable(name, version):
            stem = re.sub(r"\W", "_", name, flags=re.ASCII)
            stem = stem if is_usable(stem + "_", version) else f"r_{stem}"
            name, count = stem, 0
            while name in taken or name in avoided or not is_usable(name, version):
                name, count = f"{stem}_{count or ''}", count + 1
        taken.add(name)
        names.append(name)
    return names
