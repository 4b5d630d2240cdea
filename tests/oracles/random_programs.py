"""Random whole programs, and the comparison of their counts and misses with what gcc makes of them.

python tests/oracles/random_programs.py 0 3000            compares the programs with those seeds
python tests/oracles/random_programs.py once 0 3000       the same, with only the formulas at all points
python tests/oracles/random_programs.py show 17           prints one, with what it does when it runs
python tests/oracles/random_programs.py sanitize 0 3000   checks the programs themselves for undefined behaviour
"""

import sys
import tempfile
import traceback
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from pathlib import Path

import loopcount
from loopcount.workers import run_all

if __name__ == "__main__":
    sys.path.insert(0, str(Path(__file__).parent.parent))

from oracles.traced_programs import WholeProgram, executed

SANITIZERS = ("-fsanitize=undefined,address,float-cast-overflow", "-fno-sanitize-recover=all")


@dataclass
class Verdict:
    """`unexpected` lists the figures that are not exact, though the program uses no form that excuses it."""

    tally: Counter = field(default_factory=Counter)
    wrong: list = field(default_factory=list)
    unexpected: list = field(default_factory=list)

    def judge(self, group, what, claims, truth, should_be_exact, slack=0):
        """`claims` are the (quantity, value) pairs that add up to one figure. It may be `slack` short of the truth."""
        # A formula that is infinite wherever its code runs claims exactly 0 elsewhere.
        kinds = {"exact" if (quantity.kind, value) == ("infinite", 0) else quantity.kind for quantity, value in claims}
        values = [value for _, value in claims]
        kind = next((kind for kind in ("infinite", "unknown", "upper") if kind in kinds), "exact")
        reason = next((quantity.reason for quantity, _ in claims if quantity.kind == kind), None)
        if kind in ("exact", "upper") and None in values:
            kind, reason = "unknown", "it has no value, though every input is fixed"
        self.tally[f"{group} {'open' if kind == 'unknown' else kind}"] += 1
        if kind == "infinite":
            self.wrong.append(f"{what}: infinite, but gcc counts {truth}")
        elif kind == "unknown":
            # The other parts can't be judged one by one, but the exact ones must fit into the whole.
            part = sum(value for quantity, value in claims if quantity.kind == "exact" and value is not None)
            if part > truth:
                self.wrong.append(f"{what}: a part is exactly {part}, but gcc counts {truth} in all")
        elif sum(values) < truth - slack or (kind == "exact" and sum(values) > truth):
            claim = f"{kind} {sum(values)}" if claims else "not listed"
            self.wrong.append(f"{what}: {claim}, but gcc counts {truth}")
        if kind != "exact" and should_be_exact:
            self.tally[f"{group} unexpectedly open"] += 1
            self.unexpected.append(f"{what}: {kind}: {reason}")


def loaded(case):
    if len(case.files) == 1:
        [(name, text)] = case.files.items()
        return loopcount.parse(text, file=name, entry="kernel")
    with tempfile.TemporaryDirectory() as folder:
        for name, text in case.files.items():
            Path(folder, name).write_text(text)
        return loopcount.load([Path(folder, name) for name in case.files], entry="kernel")


def by_line(report):
    lines = defaultdict(list)
    for statement in report.statements:
        lines[Path(statement.file).name, statement.line].append(statement.executions)
    return lines


def evaluated(quantity, at):
    if quantity.count is None or not set(quantity.count.parameters) <= set(at):
        return quantity.value
    try:
        return quantity.count({name: at[name] for name in quantity.count.parameters})
    except loopcount.UnboundedError:
        return float("inf")
    except (loopcount.UnsupportedError, loopcount.LimitError):  # a proviso fails
        return None


def compare(case, runs):
    program, verdict, is_easy = loaded(case), Verdict(), not case.hard
    formulas = by_line(loopcount.analyze(program))
    names = {array.name for array in program.arrays}
    bases = {name: base for name, base in case.bases.items() if name in names}
    for values, run in zip(case.values, runs, strict=True):
        # A member that nothing reads is a name that the source doesn't have.
        at = {name: value for name, value in values.items() if "_" not in name or name in program.parameters}
        for (file, line), truth in run.executions.items():
            claims = [(q, evaluated(q, values)) for q in formulas[file, line]]
            verdict.judge("formulas", f"the formula of {file}:{line} at {at}", claims, truth, False)
        if values not in case.fixed:
            continue
        fixed = by_line(loopcount.analyze(program, at=at))
        for (file, line), truth in run.executions.items():
            verdict.judge("counts", f"{file}:{line} at {at}", [(q, q.value) for q in fixed[file, line]], truth, is_easy)
        report = loopcount.cache(program, sizes=case.sizes, line=case.line, at=at, layout="c", bases=bases)
        compulsory = run.compulsory(case.line, bases)
        # The model doesn't say whether a copy of no bytes is an access.
        empty = sum(not width for _, _, width in run.trace)
        figures = [
            ("accesses", report.accesses, len(run.trace), empty),
            ("compulsory", report.compulsory, compulsory, 0),
        ]
        for size, cache in zip(case.sizes, report.caches, strict=True):
            misses = run.misses(size, case.line, bases)
            figures.append((f"misses in {size} bytes", cache.misses, misses, 0))
            figures.append((f"capacity misses in {size} bytes", cache.capacity, misses - compulsory, 0))
        for name, quantity, truth, slack in figures:
            verdict.judge("cache", f"{name} at {at}", [(quantity, quantity.value)], truth, is_easy, slack)
    return verdict


def listing(case, runs):
    """The program as loopcount sees it, each statement after its executions, and then the true cache figures."""
    lines = [
        f"// seed {case.seed}: {', '.join(sorted(case.forms))}",
        f"// hard: {', '.join(sorted(case.hard)) or 'no'}",
    ]
    for file, text in case.files.items():
        lines.append(f"// {file}")
        for number, line in enumerate(text.splitlines(), 1):
            counts = "".join(f"{run.executions.get((file, number), ''):>5}" for run in runs)
            lines.append(f"/* {number:2}:{counts} */ {line}")
    if case.unseen:
        lines += ["// not shown to loopcount:", *(f"//   {line}" for line in case.unseen.splitlines())]
    lines.append(f"// line={case.line}, sizes={case.sizes}, bases={case.bases}")
    for at, run in zip(case.values, runs, strict=True):
        misses = [run.misses(size, case.line, case.bases) for size in case.sizes]
        compulsory = run.compulsory(case.line, case.bases)
        lines.append(f"// at {at}: {len(run.trace)} accesses, {compulsory} compulsory, misses {misses}")
        lines.append(f"//   {' '.join(f'{array}+{offset}:{width}' for array, offset, width in run.trace[:24])}")
    return "\n".join(lines)


def batches(start, stop, flags=()):
    for first in range(start, stop, 100):
        cases = [WholeProgram(seed) for seed in range(first, min(stop, first + 100))]
        yield list(zip(cases, executed(cases, flags), strict=True))


def _at_one_point(tasks):
    for case, _ in tasks:
        case.fixed = [case.values[1 + case.seed % 2 if case.seed % 5 else 0]]
    return tasks


def _checked(task):
    try:
        return compare(*task)
    except loopcount.LoopcountError:
        raise
    except Exception:  # a crash is told with its seed, and the other seeds go on
        return traceback.format_exc(limit=-2)


def main(all_tasks):
    tally = Counter()
    for tasks in all_tasks:
        for k, outcome in run_all(_checked, tasks, seconds=30):
            case = tasks[k][0]
            tally["programs that should be exact"] += not case.hard
            if not isinstance(outcome, Verdict):
                state, detail = "failed", outcome
            else:
                tally += outcome.tally
                state = "WRONG" if outcome.wrong else "unexpectedly open" if outcome.unexpected else "right"
                detail = next(iter(outcome.wrong + outcome.unexpected), None)
            tally[f"programs {state}"] += 1
            if detail:
                print(f"{case.seed}: {state}: {detail}", flush=True)
    for name, count in sorted(tally.items()):
        print(f"{count:8} {name}")
    return bool(tally["programs WRONG"] or tally["programs failed"])


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["show", seed]:
            [[task]] = batches(int(seed), int(seed) + 1)
            print(listing(*task))
        case ["sanitize", start, stop]:
            print(sum(len(tasks) for tasks in batches(int(start), int(stop), SANITIZERS)), "programs ran clean")
        case ["once", start, stop]:
            sys.exit(main(map(_at_one_point, batches(int(start), int(stop)))))
        case [start, stop]:
            sys.exit(main(batches(int(start), int(stop))))
        case _:
            sys.exit(__doc__)
