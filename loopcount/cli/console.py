"""What goes to standard error: errors, warnings and progress."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, TextIO

from loopcount.errors import LimitError, LoopcountError

if TYPE_CHECKING:
    from loopcount.analysis.verification import Verdict

DIFFERENCE, BAD_INPUT, LIMIT = 1, 2, 3


def discard(stream: TextIO) -> None:
    """Send what a failed stream still holds nowhere. Python would fail on it again at exit."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _say(text: object, end: str = "\n") -> None:
    """No result is lost because nobody can be told about it."""
    if sys.stderr is not None:
        try:
            print(text, end=end, file=sys.stderr, flush=True)
        except OSError:
            discard(sys.stderr)


def report(error: LoopcountError) -> int:
    """Print the error, and return its exit status."""
    _say(error if error.file else f"loopcount: {error}")
    return LIMIT if isinstance(error, LimitError) else BAD_INPUT


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        _say(f"warning: {warning}")


def report_verdicts(verdicts: Sequence[tuple[str, Verdict]], against: str = "enumeration") -> int:
    """Print what --verify found for each named count, and return the exit status."""
    differences = [f"{name}: {text}" for name, verdict in verdicts for text in verdict.differences]
    for difference in differences:
        _say(f"verify: {difference}")
    warn(
        f"{name} was not verified: it has too many points to list" for name, verdict in verdicts if not verdict.checked
    )
    if not differences and (checked := sum(verdict.checked for _, verdict in verdicts)):
        _say(f"verify: all {checked} comparisons with {against} agree")
    return DIFFERENCE if differences else 0


class Progress:
    """A bar on a terminal, and nothing elsewhere."""

    def __init__(self, unit: str) -> None:
        self._unit = unit
        self._shown = False

    def show(self, done: int, total: int) -> None:
        if total > 1 and sys.stderr is not None and sys.stderr.isatty():
            filled = 30 * done // total
            _say(f"\r[{'#' * filled:30}] {done}/{total} {self._unit}", end="")
            self._shown = True

    def __enter__(self) -> Progress:
        return self

    def __exit__(self, *_: object) -> None:
        if self._shown:
            _say("\r\x1b[K", end="")
