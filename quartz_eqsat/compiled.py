"""Loops that Numba compiles. Importing a module that has any is slow, so do it only at need."""

from __future__ import annotations

from collections.abc import Callable
from random import Random
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

Words = NDArray[np.int64]
Halves = NDArray[np.int32]
_F = TypeVar("_F", bound=Callable[..., Any])


def kernel(signature: str | None = None) -> Callable[[_F], _F]:
    """With a signature it is loaded or compiled at once. Without, only other kernels call it.

    Numba cannot type `:=` in a condition, so kernels do without it.
    """

    def compile(function: _F) -> _F:
        options = {"nogil": True, "error_model": "numpy"}
        if signature is None:
            return cast(
                _F, numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **options)(function)
            )
        try:
            return cast(
                _F, numba.njit(signature, cache=True, no_cfunc_wrapper=True, **options)(function)
            )
        except (RuntimeError, OSError):  # There is no folder that the cache can be written to.
            return cast(_F, numba.njit(signature, **options)(function))

    return compile


lowest_bit = cast(Callable[[Any], int], trailing_zeros)  # Its position. Only for use in a kernel.


def random_state(rng: Random) -> Words:
    return np.array([rng.getrandbits(62) | 1], np.int64)


@kernel()
def draw(state: Words) -> int:
    """The next 62 bits of Marsaglia's xorshift."""
    x = state[0] ^ state[0] << 13
    x ^= x >> 7 & (1 << 57) - 1
    state[0] = x ^ x << 17
    return int(state[0] >> 1 & (1 << 62) - 1)


@kernel()
def count_bits(byte: int) -> int:
    byte -= byte >> 1 & 0x55
    byte = (byte & 0x33) + (byte >> 2 & 0x33)
    return byte + (byte >> 4) & 15
