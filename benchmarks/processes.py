"""Measure a new process."""

import os
import subprocess
import sys
import tempfile
from typing import NamedTuple


class Measured(NamedTuple):
    seconds: float
    megabytes: float
    output: str


def measured(command: list[str], runs: int = 1, status: int = 0) -> Measured:
    """The CPU time, peak memory and standard output of the quickest run."""
    results = []
    # Not in the checkout, whose source would hide the installed package.
    with tempfile.TemporaryDirectory() as folder:
        for _ in range(runs):
            with subprocess.Popen(command, stdout=subprocess.PIPE, cwd=folder, text=True) as process:
                output = process.stdout.read()
                _, ending, usage = os.wait4(process.pid, 0)
                process.returncode = os.waitstatus_to_exitcode(ending)
            if process.returncode != status:
                sys.exit(f"{' '.join(command)} failed")
            results.append(Measured(usage.ru_utime + usage.ru_stime, megabytes(usage), output))
    return min(results)


def megabytes(usage) -> float:
    return usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
