"""Execute a region again and again, until its wrap-arounds are modelled or reported and its calls fit the limits."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from loopcount.errors import LimitError, LoopcountError, UnsupportedError
from loopcount.frontend.c.meaning.control.calls import TooManyCallsError, unreadable
from loopcount.frontend.c.meaning.control.statements import Executor
from loopcount.frontend.c.meaning.events import CallSite, Computation, Event, Iteration, Reference, Step, Unfollowed
from loopcount.frontend.c.meaning.loops.execution import NestSpentError
from loopcount.frontend.c.meaning.machine import Activation, Machine, Options
from loopcount.frontend.c.meaning.review import any_fails, premises, wraps
from loopcount.frontend.c.meaning.values import piecewise as pw
from loopcount.frontend.c.meaning.values.places import Wrap, Wrapping
from loopcount.frontend.c.preprocessing.tokens import Span
from loopcount.frontend.c.reading import syntax as c
from loopcount.frontend.c.reading.linking import Linked
from loopcount.frontend.c.reading.units import Region
from loopcount.limits import SpentError, allowed, check_time
from loopcount.program.parts import Caveat, Premise

# For a run with derived variables, in the units of `limits`.
MAX_WORK = 5_000_000
_WORK_PER_EVENT = 10_000
_MAX_RETRIES = 2
# Each wrap can double the parts of a set. Once some are modelled, a set with more parts than this is given up.
_MAX_PARTS_WITH_WRAPS = 24


class Run(NamedTuple):
    """`error` is what kept the region from being executed, if anything did."""

    site: CallSite
    machine: Machine
    log: list[Event]
    caveats: list[Caveat]
    error: LoopcountError | None = None
    provisos: Sequence[Premise] = ()

    def could_improve(self, *, addresses: bool) -> bool:
        """Whether derived variables might remove a doubt on what runs, or else on any address."""
        if not self.machine.integers.could_derive:
            return False
        places = [event.place for event in self.log if isinstance(event, Step | Iteration | Reference | Computation)]
        return addresses or self.machine.options.summarises or any(place.final_doubt() for place in places)


def allowance(plain: Sequence[Run]) -> int:
    return MAX_WORK + _WORK_PER_EVENT * sum([len(run.log) for run in plain])


def run_derived(plain: Run, region: Region, linked: Linked, options: Options, file: str) -> Run:
    """The run with derived variables. If that takes too much work, the nest that it was in is only followed."""
    options.summarises = plain.machine.options.summarises
    while True:
        try:
            with allowed(allowance([plain])):
                run = run_region(region, linked, options, file)
            definitions = run.machine.integers.definitions
            return plain if run.error or (definitions and any_fails(definitions, run.provisos)) else run
        except (LimitError, UnsupportedError):  # in stating its provisos
            check_time()
            return plain
        except SpentError as error:
            if None in options.followed:
                return plain
            nest = error.nest if isinstance(error, NestSpentError) else None
            is_new = nest not in options.followed and len(options.followed) < _MAX_RETRIES
            options.followed.add(nest if is_new else None)


def run_region(region: Region, linked: Linked, options: Options, file: str) -> Run:
    function, code = region.function, region.code
    modelled: dict[Wrap, Caveat] = {}
    while True:
        site = CallSite(function.name, function.head[0].file, key=function) if function else CallSite(None, file)
        executor = Executor(linked, options, Activation(function, site))
        machine = executor.machine
        token = pw.max_parts.set(_MAX_PARTS_WITH_WRAPS if options.wraps else pw.MAX_PARTS)
        try:
            if isinstance(code, LoopcountError):
                raise code
            if code.doubt:
                return Run(site, machine, [Unfollowed(site, code.body, code.doubt)], [])
            executor.execute(code.body)
        except TooManyCallsError:
            options.summarises = True
            continue
        except (LoopcountError, pw.TooManyPartsError) as error:
            check_time()
            body = None if isinstance(code, LoopcountError) else code.body
            if not body and not function:
                raise
            where = body or c.Node(Span(function.head[0], function.head[-1]))  # type: ignore[union-attr]
            doubt = unreadable(site.function, error, where)
            raised = error if isinstance(error, LoopcountError) else LimitError(doubt.cause, doubt.location)
            return Run(site, machine, [Unfollowed(site, body, doubt)], [], raised)
        finally:
            pw.max_parts.reset(token)
        failed, caveats = wraps(machine.integers)
        if not failed:
            # Only a wrap that shows in a domain needs explaining. The last step of `i-- > 0` does not.
            loops = [event.place for event in machine.log if isinstance(event, Iteration) and modelled]
            shows = any(re.search(r"\d{10}", str(place.final_reach())) for place in loops)
            caveats += modelled.values() if shows else []
            return Run(site, machine, machine.log, caveats, provisos=premises(machine.integers))
        options.wraps |= {wrap: Wrapping(options.wraps.get(wrap, Wrapping.NEVER) + 1) for wrap in failed}
        modelled = failed | modelled
