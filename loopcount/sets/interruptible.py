"""Run an isl operation that may take very long, so that a limit on time or work can end it."""

from __future__ import annotations

import time
from collections.abc import Callable
from functools import partial
from operator import call
from typing import Any, TypeVar

import islpy as isl

from loopcount.barvinok import sizes
from loopcount.limits import ISL_OPERATIONS_PER_UNIT, check_time

_Result = TypeVar("_Result")
# Of isl's operations.
_GLANCE, _LONG = 10_000, 500_000


def interruptible(operation: Callable[[], _Result], context: isl.Context) -> _Result:
    """The result of a bound isl method, or LimitError. It gets growing allowances, since nothing else stops isl."""
    allowance, start = _GLANCE, time.monotonic()
    while (result := attempted(operation, context, allowance)) is None:
        check_time(allowance // ISL_OPERATIONS_PER_UNIT)
        if time.monotonic() - start >= sizes.ISL_SECONDS.size:
            raise sizes.ISL_SECONDS.error()
        allowance *= 8 if allowance < _LONG else 2
    return result


def attempted(operation: Callable[[], _Result], context: isl.Context, allowance: int = _GLANCE) -> _Result | None:
    """None if a bound isl method needs more of isl's operations. The outcome does not depend on the clock."""
    if context.get_max_operations():
        return operation()
    # isl may pass over a spent allowance, but then it cannot make a 0 either.
    steps: list[Callable[[], Any]] = [
        context.reset_operations,
        partial(context.set_max_operations, allowance),
        operation,
        partial(isl.Val.zero, context),
        partial(context.set_max_operations, 0),
    ]
    try:
        # No Python code runs between the steps, so no other thread that shares the context meets the allowance.
        result: _Result = list(map(call, steps))[2]
        return result
    except isl.Error as error:
        context.set_max_operations(0)
        if "maximal number of operations" not in str(error):
            return operation()
    check_time()
    return None
