"""Budgets of time and of work for the calls in a block, and the conversion of exhausted resources into `LimitError`."""

from __future__ import annotations

import gc
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from typing import TypeVar

from loopcount.errors import InputError, LimitError

_Result = TypeVar("_Result")

# The monotonic time in nanoseconds at which work must stop, and the budget that set it.
_deadline: ContextVar[tuple[int, float] | None] = ContextVar("deadline", default=None)

# Work is charged by the size of each step, in units of about a microsecond. No clock is read, so all machines agree.
_work_left: ContextVar[list[int] | None] = ContextVar("work left", default=None)
_STEP = 40
ISL_OPERATIONS_PER_UNIT = 3

on_progress: ContextVar[Callable[[int, int], None] | None] = ContextVar("on progress", default=None)

_RECURSION_LIMIT = 30_000
# The limit is the whole process's, so the last thread to leave puts back what the first one found.
_recursion_lock = threading.RLock()
_limits_found: list[int] = []
_OBJECTS_BETWEEN_COLLECTIONS = 100_000
_thresholds: list[int] = []

_links: ContextVar[int] = ContextVar("links", default=0)
_LINKS_ON_A_STACK = 1_000


@contextmanager
def budget(seconds: float) -> Iterator[None]:
    """Within the block, loopcount's calls in this thread raise LimitError once `seconds` have passed."""
    if not isinstance(seconds, int | float) or not 0 < seconds < 1e9:
        raise InputError(f"a budget is a positive number of seconds, not {seconds!r}")
    deadline = (time.monotonic_ns() + int(seconds * 10**9), seconds)
    token = _deadline.set(min(deadline, _deadline.get() or deadline))
    try:
        yield
    finally:
        _deadline.reset(token)


class SpentError(Exception):
    """The allowance of work is used up. Whoever gave it catches this."""


@contextmanager
def allowed(units: int | None) -> Iterator[None]:
    """Within the block this allowance of work, or no limit on it, replaces any other."""
    token = _work_left.set(None if units is None else [units])
    try:
        yield
    finally:
        _work_left.reset(token)


@contextmanager
def at_most(units: int, message: str) -> Iterator[None]:
    """As `allowed`, but it ends in a LimitError."""
    try:
        with allowed(units):
            yield
    except SpentError:
        raise LimitError(message) from None


@contextmanager
def watched(show: Callable[[int, int], None]) -> Iterator[None]:
    """Within the block, a long enumeration tells of the steps that it has made, and the most that it may make."""
    token = on_progress.set(show)
    try:
        yield
    finally:
        on_progress.reset(token)


def work_left() -> int | None:
    left = _work_left.get()
    return None if left is None else left[0]


def check_time(work: int = _STEP) -> None:
    """Call it at each step of a long computation, which it charges to the allowance."""
    if left := _work_left.get():
        left[0] -= work
        if left[0] < 0:
            raise SpentError
    deadline = _deadline.get()
    if deadline and time.monotonic_ns() > deadline[0]:
        raise out_of_time(deadline[1])


def out_of_time(seconds: float) -> LimitError:
    return LimitError(f"the time limit of {seconds:g} s was reached")


@contextmanager
def deep_recursion() -> Iterator[None]:
    """Room for walking a syntax tree as deep as the parser allows. All of it stays alive, so collecting is put off."""
    with _recursion_lock:
        if not _limits_found:
            _thresholds[:] = gc.get_threshold()
            gc.set_threshold(_thresholds[0] and max(_thresholds[0], _OBJECTS_BETWEEN_COLLECTIONS))
        _limits_found.append(sys.getrecursionlimit())
        sys.setrecursionlimit(max(_limits_found[-1], _RECURSION_LIMIT))
    try:
        yield
    except RecursionError:
        raise LimitError("the code nests deeper than the limit on recursion") from None
    finally:
        with _recursion_lock:
            before = _limits_found.pop()
            if not _limits_found and sys.getrecursionlimit() == _RECURSION_LIMIT:
                sys.setrecursionlimit(before)
            if not _limits_found and gc.get_threshold()[0] == _OBJECTS_BETWEEN_COLLECTIONS:
                gc.set_threshold(*_thresholds)


def chained(link: Callable[[], _Result]) -> _Result:
    """Call one link of a chain of any length, such as a value that needs the one of the statement before.

    Every so often the chain goes on in a new thread, for the sake of its stack, while this one waits.
    """
    depth = _links.get() + 1
    token = _links.set(depth)
    try:
        return link() if depth % _LINKS_ON_A_STACK else _on_a_new_stack(link)
    finally:
        _links.reset(token)


def _on_a_new_stack(function: Callable[[], _Result]) -> _Result:
    results: list[_Result] = []
    errors: list[BaseException] = []

    def run() -> None:
        try:
            results.append(function())
        except BaseException as error:
            errors.append(error)

    thread = threading.Thread(target=copy_context().run, args=(run,), daemon=True)
    thread.start()
    thread.join()
    if errors:
        raise errors.pop()
    return results[0]
