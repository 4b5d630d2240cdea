"""What has been worked out, so that like nests are done once, in one program and from one call to the next.

Each thread has its own memory, and its own isl context for the objects in it.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any, NamedTuple, ParamSpec, TypeVar

import islpy as isl

from loopcount.limits import ISL_OPERATIONS_PER_UNIT, SpentError, work_left
from loopcount.sets.from_isl import IN, OUT, PARAM, SET

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

# Of results, of which a nest has some fifty, beyond twice the most that one call has added.
_MAX_RESULTS = 5_000


class _Memory(threading.local):
    def __init__(self) -> None:
        self.context = isl.Context()
        self.results: dict[tuple[object, ...], Any] = {}
        self.at_last_call = self.most_added = 0


_memory = _Memory()


def remembered(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """For a function of positional arguments that hash."""

    @wraps(function)
    def recalled(*arguments: _Arguments.args, **named: _Arguments.kwargs) -> _Result:
        results, key = _memory.results, (function, *arguments)
        if key not in results:
            found = function(*arguments, **named)
            _check_operations()
            results[key] = found
        result: _Result = results[key]
        return result

    return recalled


@contextmanager
def metered() -> Iterator[None]:
    """Within the block, isl stops at the allowance of work too, in the middle of a call if need be."""
    left, context = work_left(), _memory.context
    if left is None or context.get_max_operations():
        yield
        return
    context.reset_operations()
    context.set_max_operations(min(max(left, 1) * ISL_OPERATIONS_PER_UNIT, 2**31 - 1))
    try:
        yield
    finally:
        try:
            _check_operations()
        finally:
            context.set_max_operations(0)


def _check_operations() -> None:
    """isl may pass over a spent allowance, and give a wrong result. But then it cannot make a 0 either."""
    try:
        isl.Val.zero(_memory.context)
    except isl.Error:
        raise SpentError from None


def make_room() -> None:
    """Call it before an analysis. Results refer to one another, so they are forgotten all at once."""
    _memory.most_added = max(_memory.most_added, len(_memory.results) - _memory.at_last_call)
    if len(_memory.results) > _MAX_RESULTS + 2 * _memory.most_added:
        forget()
    _memory.at_last_call = len(_memory.results)


def forget() -> None:
    _memory.results.clear()
    _memory.at_last_call = _memory.most_added = 0


class Text(NamedTuple):
    """A map without the names of its tuples, in no context. isl cannot read every name, so they are kept apart."""

    constraints: str
    parameters: tuple[str, ...]
    inputs: tuple[str | None, ...]

    @staticmethod
    def of(relation: isl.Map, *, named: bool = False) -> Text:
        """The inputs keep their names if `named`."""
        parameters = tuple([str(relation.get_dim_name(PARAM, j)) for j in range(relation.dim(PARAM))])
        inputs = tuple([relation.get_dim_name(IN, j) if named else None for j in range(relation.dim(IN))])
        bare = _space(relation.get_ctx(), [f"p{j}" for j in range(len(parameters))], len(inputs) + relation.dim(OUT))
        return Text(str(relation.wrap().reset_space(bare)), parameters, inputs)

    @remembered
    def read(self) -> isl.Map:
        points = isl.Set.read_from_str(_memory.context, self.constraints)
        points = points.reset_space(_space(_memory.context, list(self.parameters), points.dim(SET)))
        relation = isl.Map.from_range(points).move_dims(IN, 0, OUT, 0, len(self.inputs))
        for j, name in enumerate(self.inputs):
            relation = relation.set_dim_name(IN, j, name) if name else relation
        return relation


def _space(context: isl.Context, parameters: list[str], dimensions: int) -> isl.Space:
    space = isl.Space.set_alloc(context, len(parameters), dimensions)
    for j, name in enumerate(parameters):
        space = space.set_dim_name(PARAM, j, name)
    return space
