"""The library that the build makes of the C files here, if it finds a compiler."""

from __future__ import annotations

import os
from array import array
from functools import cache
from typing import Any

PATH = os.path.join(os.path.dirname(__file__), "libkernels.so")
# Of all numbers in it, which leaves room to add a few of them.
MAX_NUMBER = 2**60
# The lookups in a cache that make one unit of work: compiled, and in Python.
NATIVE_SPEED, PORTABLE_SPEED = 100, 1

# The result and the arguments: a pointer, a 64-bit number, an int or nothing.
_SIGNATURES = """cache_new p nnnnnnpp, cache_free v p, cache_runs i ppn, cache_walk i ppnp, cache_iterate i pppnn,
    cache_reuses n pp, cache_save v pp, cache_load v pp, cache_move n ppppn, scan i ppnp"""


@cache
def library() -> Any:
    """None if there is none."""
    try:
        import ctypes  # noqa: PLC0415 (slow to load)

        found = ctypes.CDLL(PATH)
    except (ImportError, OSError):
        return None
    types = {"p": ctypes.c_void_p, "n": ctypes.c_int64, "i": ctypes.c_int, "v": None}
    for name, result, arguments in map(str.split, _SIGNATURES.split(",")):
        function = getattr(found, name)
        function.restype, function.argtypes = types[result], [types[letter] for letter in arguments]
    return found


def speed() -> int:
    return NATIVE_SPEED if os.path.exists(PATH) else PORTABLE_SPEED


def zeros(length: int) -> array[int]:
    return array("q", bytes(8 * length))


def address(numbers: array[int]) -> int:
    return numbers.buffer_info()[0]
