"""loopcount cache"""

from __future__ import annotations

import argparse
import json
import re
from collections.abc import Mapping
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from loopcount import reports
from loopcount.analysis import caches
from loopcount.analysis.caches.geometry import Shape, Size, checked_shapes
from loopcount.analysis.caches.model.references import Placement
from loopcount.analysis.caches.placement import chosen_layout
from loopcount.analysis.caches.prediction import prediction
from loopcount.analysis.setting import prepare
from loopcount.cli import options as shared
from loopcount.cli.console import Progress, report_verdicts, warn
from loopcount.cli.sources import add_source_options, program_of
from loopcount.errors import InputError, LoopcountError
from loopcount.reports.caches import CacheReport
from loopcount.workers import run_all

if TYPE_CHECKING:
    from loopcount.analysis.verification import Verdict

_DEFAULT_SIZES = (32 * 2**10, 2**20)
_DEFAULT_LINE = 64


class Output(NamedTuple):
    body: str
    warnings: tuple[str, ...]
    verdicts: list[tuple[str, Verdict]]


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help="C source, MLIR, JSCoP from Polly, or -")
    add_source_options(parser)
    shared.add_parameter_options(parser)
    parser.add_argument("--line", type=_bytes, metavar="BYTES", help="the line size (default: 64)")
    parser.add_argument(
        "--size",
        type=_size,
        action="append",
        metavar="BYTES[:WAYS]",
        help="a cache, such as 32K, or 32K:8 with 8 ways; may repeat (default: 32K and 1M)",
    )
    parser.add_argument("--machine", choices=("host",), help="take the caches and the line size from this machine")
    parser.add_argument(
        "--layout",
        choices=("rows", "c"),
        help="rows start on line boundaries (default for C), or lie as in C (default for MLIR)",
    )
    parser.add_argument(
        "--base", action="append", default=[], metavar="A=4096,B=65600", help="arrays' addresses; may repeat"
    )
    parser.add_argument("--format", choices=("text", "json"), default="text")
    parser.add_argument("--details", action="store_true", help="add the exact reuse distances and miss formulas")
    parser.add_argument("--plot", metavar="FILE", help="draw the miss ratio against the cache size, as PNG, SVG or PDF")
    parser.add_argument("--verify", action="store_true", help="compare with a trace simulation at small sizes")
    shared.add_jobs_option(parser, "references")
    shared.add_timeout_option(parser)


def _bytes(text: str) -> int:
    """K, M, G and T are powers of 1024, with or without B or iB."""
    match = re.fullmatch(r"([0-9]{1,30}(?:_[0-9]{3}){0,9}(?:\.[0-9]{1,9})?) ?(?:([KMGT])I?)?B?", text.strip().upper())
    size = Fraction(match[1].replace("_", "")) * 1024 ** " KMGT".index(match[2] or " ") if match else Fraction(0)
    if size < 1 or size.denominator > 1:
        raise argparse.ArgumentTypeError(f"expected a whole number of bytes, such as 64, 32K or 1.5M, not {text!r}")
    return int(size)


def _size(text: str) -> Size:
    size, colon, ways = text.partition(":")
    if colon and not re.fullmatch(r"[1-9][0-9]{0,17}", ways.strip()):
        raise argparse.ArgumentTypeError(
            f"expected a positive number of ways after the colon, as in 32K:8, not {text!r}"
        )
    return (_bytes(size), int(ways)) if colon else _bytes(size)


def _caches(options: argparse.Namespace) -> tuple[list[Shape], int]:
    """And the line size. The machine's caches come first."""
    own, line = caches.machine.host() if options.machine else ([], options.line or _DEFAULT_LINE)
    if options.line not in (None, line):
        raise InputError(f"--line is {options.line}, but this machine's lines have {line} bytes")
    return checked_shapes([*own, *(options.size or ())] or _DEFAULT_SIZES, line), line


def run(options: argparse.Namespace) -> int:
    work = partial(_predicted, options, shared.values_of(options.at))
    with Progress("done") as progress:
        progress.show(0, 100)
        [(_, outcome)] = run_all(
            partial(work, progress), [[*map(shared.source_of, dict.fromkeys(options.files))]], seconds=options.timeout
        )
    if isinstance(outcome, LoopcountError):
        raise outcome
    print(outcome.body, flush=True)
    warn(outcome.warnings)
    return report_verdicts(outcome.verdicts, "simulation")


def _predicted(
    options: argparse.Namespace, at: Mapping[str, int], progress: Progress, files: list[tuple[str, str]]
) -> Output:
    bases = shared.values_of(options.base, "--base")
    shapes, line = _caches(options)
    original = program_of(files, options)
    placement = Placement(chosen_layout(original, options.layout, bases, shapes), line, bases)
    program, setting = prepare(original, at, options.assume, layout=placement.layout)
    show = partial(progress.show, total=100)
    predict = partial(prediction, original, program, setting, placement=placement, jobs=options.jobs, progress=show)
    if options.plot:
        reports.plot.check(options.plot, program, setting)
    report = CacheReport(**vars(predict(shapes, distances=options.details)))
    if options.plot:
        curve = predict([Shape(size, None) for size in reports.plot.sizes(report)])
        reports.plot.draw(options.plot, report, curve, setting)
    is_json = options.format == "json"
    body = json.dumps(report.to_dict(), indent=2) if is_json else reports.cache_text.listing(report, options.details)
    return Output(
        body,
        report.warnings,
        [(files[0][0], caches.verification.verify(original, setting, placement, report))] if options.verify else [],
    )
