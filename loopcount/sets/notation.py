"""Read isl's notation, with errors that name the place and the cause."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from math import prod
from typing import Any, TypeVar

import islpy as isl

from loopcount.errors import InputError, LimitError, Location
from loopcount.sets.operations import listed

KEYWORDS = frozenset(
    "exists and or implies not infty infinity nan min max rat true false ceild floord mod ceil floor".split()  # noqa: SIM905
)
# isl's parser recurses on the C stack, and works powers out at once.
_MAX_NESTING = 1000
_MAX_OPERATIONS = 2_000_000
_MAX_EXPONENT = 4096

_SET_EXAMPLE = "A set looks like [n] -> { [i, j] : 0 <= j <= i < n }."
_WEIGHT_EXAMPLE = "A weight looks like [n] -> { [i] -> 1/2 * i^2 + floor(i/3) : 0 <= i < n }."
_DISJUNCTIVE = re.compile(r"!|\||\?|\\/|\b(?:or|not|implies|min|max)\b", re.IGNORECASE)
_PRIMED = re.compile(r"[A-Za-z_]\w*'+")

_Named = TypeVar("_Named", isl.Set, isl.Map, isl.PwQPolynomial)
_Union = TypeVar("_Union", isl.UnionSet, isl.UnionMap)


def read_notation(text: str, file: str = "<set>") -> isl.Set | isl.Map | isl.UnionSet | isl.UnionMap:
    """The one set or map that the text holds."""
    code = _checked(text, file, "a set or a map", _SET_EXAMPLE)
    _check_work(code, isl.UnionMap.read_from_str)
    plain, primed = _without_primes(code)
    with suppress(isl.Error):
        return _renamed(isl.Set(plain), primed)
    with suppress(isl.Error):
        return _renamed(isl.Map(plain), primed)
    with suppress(isl.Error):
        sets = isl.UnionSet(plain)
        return _renamed_union(sets, sets.foreach_set, primed)
    with suppress(isl.Error):
        maps = isl.UnionMap(plain)
        return _renamed_union(maps, maps.foreach_map, primed)
    raise _syntax_error(text, code, file, isl.UnionMap.read_from_str, "a set or a map", _SET_EXAMPLE)


def read_weight(text: str, file: str = "<weight>") -> isl.PwQPolynomial | isl.UnionPwQPolynomial:
    """The one piecewise quasi-polynomial that the text holds."""
    code = _checked(text, file, "a quasi-polynomial", _WEIGHT_EXAMPLE)
    _check_work(code, isl.UnionPwQPolynomial.read_from_str)
    plain, primed = _without_primes(code)
    with suppress(isl.Error):
        return _renamed(isl.PwQPolynomial(plain), primed)
    with suppress(isl.Error):
        union = isl.UnionPwQPolynomial(plain)
        for j in range(union.dim(isl.dim_type.param)):
            if name := primed.get(union.get_space().get_dim_name(isl.dim_type.param, j) or ""):
                union = union.set_dim_name(isl.dim_type.param, j, name)
        return union
    raise _syntax_error(text, code, file, isl.UnionPwQPolynomial.read_from_str, "a quasi-polynomial", _WEIGHT_EXAMPLE)


def _checked(text: str, file: str, what: str, example: str) -> str:
    """The text with its comments blanked out, if it is safe to give to isl."""
    code = re.sub(r"#.*", lambda comment: " " * len(comment[0]), text) if "#" in text else text
    if stray := re.search(r"[^\t-\r -~]", code):
        raise InputError(f"unexpected character {stray[0]!r}", location(text, file, stray.start()))
    if "{" not in code:
        where = location(text, file, len(code) - len(code.lstrip()))
        raise InputError(f"expected {what} in isl notation", where, example)
    # isl stops after the first object, so it would count only part of the text without a word.
    if extra := re.search(r"\}[\s;]*([^\s;])", code):
        where = location(text, file, extra.start(1))
        raise InputError("unexpected text after the closing brace", where, "Write a union as { A; B }.")
    if zero := re.search(r"(?:/|%|\bmod\b)\s*0+(?![0-9])", code):
        raise InputError("division by zero", location(text, file, zero.start(), len(zero[0])))
    for power in re.findall(r"(?:\^\s*[0-9]+\s*)+", code) if "^" in code else ():
        if len(power) > 100 or prod(map(int, power.split("^")[1:])) > _MAX_EXPONENT:
            raise LimitError(f"an exponent is past the limit of {_MAX_EXPONENT}")
    if len(code) > _MAX_NESTING:
        _check_nesting(text, code, file)
    return code


def _check_nesting(text: str, code: str, file: str) -> None:
    """A bracket, an `exists` and each factor of a product take isl one level deeper."""
    outer: list[tuple[int, int]] = []
    level = factors = 0
    for token in re.finditer(r"\*\s*-?|exists|[][()+;<>=,-]", code.lower()):
        kind = token[0][0]
        if kind in "([":
            outer.append((level, factors))
            level, factors = level + factors + 1, 0
        elif kind in ")]":
            level, factors = outer.pop() if outer else (0, 0)
        else:
            level = level + 1 if kind == "e" else 0 if kind == ";" and not outer else level
            factors = factors + 1 if kind == "*" else 0
        if level + factors > _MAX_NESTING:
            where = location(text, file, token.start())
            raise LimitError(f"the text nests deeper than the limit of {_MAX_NESTING}", where)


def _check_work(code: str, read: Callable[[isl.Context, str], object]) -> None:
    """isl multiplies out disjunctions and powers as it reads, and cannot be stopped. So it has a bounded try first."""
    if "^" not in code and len(_DISJUNCTIVE.findall(code)) < 10:
        return
    context = isl.Context()
    context.set_max_operations(_MAX_OPERATIONS + 100 * len(code))
    with suppress(isl.Error):
        read(context, code)
    try:
        isl.Val.zero(context)
    except isl.Error:
        raise LimitError(f"reading this text passes the limit of {_MAX_OPERATIONS:,} isl operations") from None


def _without_primes(code: str) -> tuple[str, dict[str, str]]:
    """The code with stand-ins for names like n', and the name of each. isl would call both n and n' just n."""
    if "'" not in code:
        return code, {}
    mark = "_p"
    while mark in code:
        mark += "p"
    primed = {name.replace("'", mark): name for name in _PRIMED.findall(code)}
    return _PRIMED.sub(lambda name: name[0].replace("'", mark), code), primed


def _renamed(named: _Named, primed: Mapping[str, str]) -> _Named:
    """With the names of the parameters and dimensions as they were written."""
    for kind in (isl.dim_type.param, isl.dim_type.in_, isl.dim_type.out) if primed else ():
        for j in range(named.get_space().dim(kind)):
            if name := primed.get(named.get_space().get_dim_name(kind, j) or ""):
                named = named.set_dim_name(kind, j, name)
    return named


def _renamed_union(union: _Union, foreach: Callable[[Any], object], primed: Mapping[str, str]) -> _Union:
    """isl cannot rename within a union, so it is built again from the parts that `foreach` visits."""
    if not primed:
        return union
    result = union.empty(_renamed(isl.Set.universe(union.get_space()), primed).get_space())
    for part in listed(foreach):
        result = result.union(_renamed(part, primed))
    return result


def location(text: str, file: str, offset: int, length: int = 1) -> Location:
    start = text.rfind("\n", 0, offset) + 1
    return Location(file, text.count("\n", 0, offset) + 1, text[start:].split("\n")[0], offset - start, length)


def _syntax_error(
    text: str, code: str, file: str, read: Callable[[isl.Context, str], object], what: str, example: str
) -> InputError:
    report = re.search(r"syntax error \((\d+), (\d+)\): (.*)", _complaint(code, read))
    if not report:
        return InputError(f"isl cannot read this as {what}", location(text, file, code.index("{")), example)
    line, column, cause = int(report[1]), int(report[2]), report[3]
    offset = sum(len(before) + 1 for before in code.split("\n")[: line - 1]) + column - 1
    offset = max(0, min(offset, len(code.rstrip()) - 1))
    word = re.match(r"[A-Za-z_]\w*'*", code[offset:])
    where = location(text, file, offset, len(word[0]) if word else 1)
    if word and "unknown identifier" in cause:
        return InputError(
            f"{word[0]} is not declared", where, f"Declare a parameter in front: [{word[0]}] -> {{ ... }}."
        )
    near = code[max(0, offset - 20) : offset + 20]
    if example is _SET_EXAMPLE and re.search(r"[A-Za-z_]\w*\s*\*\s*[A-Za-z_]|\*\s*$", near):
        return InputError(f"syntax error: {cause}", where, "Constraints must be affine: only a number may multiply.")
    return InputError(f"syntax error: {cause}", where, example)


def _complaint(code: str, read: Callable[[isl.Context, str], object]) -> str:
    """What isl says about the text. It gives a position only on the C library's standard error, so that is borrowed."""
    import tempfile  # noqa: PLC0415 (slow to load)

    context = isl.Context()
    context.set_on_error(isl.on_error.WARN)
    with suppress(OSError), tempfile.TemporaryFile() as capture:
        saved = os.dup(2)
        try:
            os.dup2(capture.fileno(), 2)
            with suppress(isl.Error):
                read(context, code)
        finally:
            os.dup2(saved, 2)
            os.close(saved)
        capture.seek(0)
        return capture.read().decode(errors="replace")
    return ""
