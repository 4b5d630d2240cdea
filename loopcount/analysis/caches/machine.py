"""The caches of this machine."""

from __future__ import annotations

import re
from pathlib import Path

from loopcount.analysis.caches.geometry import Shape
from loopcount.errors import UnsupportedError

# Linux's Documentation/ABI/testing/sysfs-devices-system-cpu describes the files.
_HOST = Path("/sys/devices/system/cpu/cpu0/cache")
_BY_HAND = "Give the caches with --size and --line, as in --size 32K:8."


def host() -> tuple[list[Shape], int]:
    """The caches that hold data for the first processor, the nearest first, and their line size."""
    found = []
    for folder in sorted(_HOST.glob("index[0-9]*")):
        if _text(folder / "type").lower() in ("data", "unified"):
            level, size, line = [_number(folder / name) for name in ("level", "size", "coherency_line_size")]
            # Linux gives 0 ways for a fully associative cache.
            found.append((level, size, _number(folder / "ways_of_associativity", least=0), line))
    if not found:
        raise UnsupportedError(f"the operating system describes no data cache in {_HOST}", hint=_BY_HAND)
    if len(lines := sorted({line for *_, line in found})) > 1:
        listing = " and ".join(map(str, lines))
        raise UnsupportedError(
            f"this machine's caches have lines of {listing} bytes, and a report has one", hint=_BY_HAND
        )
    return [Shape(size, ways or None) for _, size, ways, _ in sorted(found)], lines[0]


def _text(path: Path) -> str:
    try:
        return path.read_text("ascii", "replace").strip()
    except OSError as error:
        raise UnsupportedError(f"cannot read {path}: {error.strerror}", hint=_BY_HAND) from None


def _number(path: Path, least: int = 1) -> int:
    match = re.fullmatch(r"([0-9]{1,20})([KM]?)", text := _text(path))
    if not match or int(match[1]) < least:
        raise UnsupportedError(f"expected a positive number in {path}, not {text[:40]!r}", hint=_BY_HAND)
    return int(match[1]) << {"": 0, "K": 10, "M": 20}[match[2]]
