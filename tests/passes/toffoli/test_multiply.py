import random
from itertools import product

import pytest
from hypothesis import given
from hypothesis import strategies as st

from quartz_eqsat.deadline import Deadline
from quartz_eqsat.passes.toffoli.bilinear.multiply import Multiplier
from quartz_eqsat.passes.toffoli.bilinear.rank import low_rank_sums


def evaluate(gates, rows, columns, depth):
    """The table that these cx and ccz compute, and what the wires end up holding."""
    held = [1 << i for size in (rows, columns, depth) for i in range(size)]
    table = [[0] * columns for _ in range(rows)]
    for name, wires, _ in gates:
        registers = [(wire >= rows) + (wire >= rows + columns) for wire in wires]
        if name == "cx":
            assert registers[0] == registers[1]
            held[wires[1]] ^= held[wires[0]]
            continue
        assert registers == [0, 1, 2]
        for i in range(rows):
            for j in range(columns):
                if held[wires[0]] >> i & held[wires[1]] >> j & 1:
                    table[i][j] ^= held[wires[2]]
    return tuple(map(tuple, table)), held


def identity(*sizes):
    return [1 << i for size in sizes for i in range(size)]


@st.composite
def tables(draw, largest):
    """Constant along one kind of diagonal or the other, but for a few entries."""
    rows, depth = draw(st.integers(1, largest)), draw(st.integers(1, largest))
    columns = draw(st.just(rows) | st.integers(1, largest))
    entry = st.integers(1, 2**depth - 1)
    diagonals, slope = [draw(entry) for _ in range(rows + columns)], draw(st.sampled_from([1, -1]))
    table = [[diagonals[i + slope * j] for j in range(columns)] for i in range(rows)]
    for _ in range(draw(st.integers(0, 2))):
        table[draw(st.integers(0, rows - 1))][draw(st.integers(0, columns - 1))] = draw(entry)
    return tuple(map(tuple, table)), rows, columns, depth


@given(tables(5), st.integers(0, 99))
def test_a_searched_network_computes_the_table_and_the_final_map(case, seed):
    table, rows, columns, depth = case
    final = [(2 << k) - 1 for k in range(depth)]
    gates = Multiplier(13, 0.01, random.Random(seed), Deadline()).search(table, final, 0.01)
    if gates is not None:
        assert evaluate(gates, rows, columns, depth) == (table, identity(rows, columns) + final)


@given(tables(13), st.integers(0, 99))
def test_a_split_network_computes_the_table(case, seed):
    table, rows, columns, depth = case
    wires = range(rows + columns + depth)
    registers = wires[:rows], wires[rows:-depth], wires[-depth:]
    gates = Multiplier(13, 0.0, random.Random(seed), Deadline()).network(table, registers)
    assert evaluate(gates, rows, columns, depth) == (table, identity(rows, columns, depth))


@pytest.mark.parametrize(("size", "rank"), [(3, 6), (4, 9), (5, 13)])
def test_polynomial_products_reach_the_known_ranks(size, rank):
    table = tuple(tuple(1 << i + j for j in range(size)) for i in range(size))
    final = identity(2 * size - 1)
    gates = Multiplier(100, 0.2, random.Random(0), Deadline()).search(table, final, 0.2)
    assert evaluate(gates, size, size, len(final))[0] == table
    assert sum(gate.name == "ccz" for gate in gates) == rank


@pytest.mark.parametrize("size", [1, 3, 12])
def test_a_table_of_zeros_needs_no_ccz(size):
    table, multiplier = (
        ((0,) * size,) * size,
        Multiplier(13, 0.1, random.Random(0), Deadline()),
    )
    assert not multiplier.search(table, [1], 0.1)
    assert multiplier.network(table, (range(size), range(size, 2 * size), [2 * size])) == []


def field_table(size, polynomial):
    powers = [1]
    for _ in range(2 * size):
        powers.append(powers[-1] << 1 ^ polynomial * (powers[-1] >> size - 1))
    return tuple(tuple(powers[i : i + size]) for i in range(size))


@pytest.mark.parametrize(
    ("size", "polynomial", "rank"), [(8, 0x11D, 24), (9, 0x211, 30), (10, 0x409, 33)]
)
def test_a_subfield_gives_a_low_rank(size, polynomial, rank):
    table = field_table(size, polynomial)
    best = min(low_rank_sums(table, 0.0, 1500, random.Random(0), Deadline()), key=len)
    assert len(best) <= rank
    total = [[0] * size for _ in range(size)]
    for u, v, w in best:
        for i, j in product(range(size), repeat=2):
            total[i][j] ^= w * (u >> i & v >> j & 1)
    assert tuple(map(tuple, total)) == table
