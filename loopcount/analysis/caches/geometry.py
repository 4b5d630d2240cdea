"""The caches that the user asks about."""

from __future__ import annotations

from collections.abc import Iterable
from operator import index
from typing import NamedTuple

from loopcount.errors import InputError

Size = int | tuple[int, int | None]


class Shape(NamedTuple):
    """`size` is in bytes, and `ways` is None for a fully associative cache."""

    size: int
    ways: int | None

    def sets(self, line: int) -> int:
        return self.size // line // self.ways if self.ways else 1


def positive(value: object, what: str) -> int:
    try:
        number = index(value)  # type: ignore[arg-type]
    except TypeError:
        number = 0
    if number < 1:
        raise InputError(f"{what} must be a positive integer, not {value!r}")
    return number


def checked_shapes(sizes: Iterable[Size], line: int) -> list[Shape]:
    if isinstance(sizes, str | bytes) or not isinstance(sizes, Iterable):
        raise InputError(f"sizes is a list of cache sizes in bytes, such as [32768] or [(32768, 8)], not {sizes!r}")
    line = positive(line, "the line size")
    return [
        _checked(*(size if isinstance(size, tuple | list) and len(size) == 2 else (size, None)), line) for size in sizes
    ]


def _checked(size: object, ways: object, line: int) -> Shape:
    shape = Shape(positive(size, "a cache size in bytes"), None if ways is None else positive(ways, "a number of ways"))
    if shape.size < line:
        raise InputError(f"a cache of {shape.size} bytes cannot hold a line of {line}")
    if shape.ways and shape.size % (one_set := shape.ways * line):
        below = shape.size - shape.size % one_set
        raise InputError(
            f"a cache of {shape.size} bytes cannot have {shape.ways} ways: "
            f"it is not a whole number of sets, each of {shape.ways} lines of {line} bytes",
            hint=f"The nearest sizes that can are {below} and {below + one_set}."
            if below
            else f"It holds only {shape.size // line} lines.",
        )
    return shape
