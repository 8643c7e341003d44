"""Runs a small OpenQASM 3 program as written, with chosen measurement outcomes.

It shares no code with the reader, so a program can be compared with its optimized text.
"""

import math
import operator
import random

import numpy as np
import openqasm3
from openqasm3 import ast

from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.circuit.gates import Gate
from tests.oracle import unitary

OPERATORS = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": operator.xor,
    "&": operator.and_,
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    ">=": operator.ge,
    "&&": lambda a, b: bool(a and b),
    "||": lambda a, b: bool(a or b),
}


class Jump(Exception):
    pass


class Endless(Exception):
    pass


class Machine:
    """One register `q`. Each qubit has its own stream of outcomes, so their order is free."""

    def __init__(self, text, width, seed):
        self.width, self.rounds, self.values = width, 0, {"pi": math.pi}
        self.outcomes = [random.Random(f"{seed} {qubit}") for qubit in range(width)]
        self.state = np.random.default_rng(1).normal(size=(2**width, 2)) @ [1, 1j]
        self.run(openqasm3.parse(text).statements)

    def run(self, statements):
        for node in statements:
            match node:
                case ast.QuantumGate():
                    qubits = tuple(self.value(q.indices[0][0]) for q in node.qubits)
                    angles = tuple(Angle(rest=float(self.value(a))) for a in node.arguments)
                    gate = Gate(node.name.name, qubits, angles)
                    self.state = unitary([gate], self.width) @ self.state
                case ast.QuantumMeasurementStatement():
                    qubit = self.value(node.measure.qubit.indices[0][0])
                    seen = self.outcomes[qubit].getrandbits(1)
                    self.state.reshape(2**qubit, 2, -1)[:, 1 - seen] = 0
                    self.store(node.target, seen)
                case ast.ClassicalDeclaration():
                    source = node.init_expression
                    self.values[node.identifier.name] = self.value(source) if source else 0
                case ast.ClassicalAssignment():
                    value = self.value(node.rvalue)
                    if sign := node.op.name[:-1]:
                        value = OPERATORS[sign](self.value(node.lvalue), value)
                    self.store(node.lvalue, value)
                case ast.BranchingStatement():
                    self.run(node.if_block if self.value(node.condition) else node.else_block)
                case ast.Box():
                    self.run(node.body)
                case ast.WhileLoop():
                    while self.value(node.while_condition) and self.round(node.block):
                        pass
                case ast.ForInLoop():
                    span = node.set_declaration
                    for value in range(self.value(span.start), self.value(span.end) + 1):
                        self.values[node.identifier.name] = value
                        if not self.round(node.block):
                            break
                case ast.BreakStatement() | ast.ContinueStatement():
                    raise Jump(isinstance(node, ast.ContinueStatement))

    def round(self, block):
        """Whether the loop goes on."""
        self.rounds += 1
        if self.rounds > 300:
            raise Endless
        try:
            self.run(block)
        except Jump as jump:
            return jump.args[0]
        return True

    def store(self, target, value):
        if isinstance(target, ast.Identifier):
            self.values[target.name] = value
        else:
            name, place = target.name.name, self.value(target.indices[0][0])
            self.values[name] = self.values[name] & ~(1 << place) | value << place

    def value(self, node):
        match node:
            case ast.Identifier():
                return self.values[node.name]
            case ast.IndexExpression():
                return self.value(node.collection) >> self.value(node.index[0]) & 1
            case ast.Cast():
                return self.value(node.argument)
            case ast.UnaryExpression():
                value = self.value(node.expression)
                return -value if node.op.name == "-" else not value
            case ast.BinaryExpression():
                return OPERATORS[node.op.name](self.value(node.lhs), self.value(node.rhs))
        return node.value
