"""What every benchmark shares: clocks, and a verdict beside each target."""

import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from typing import NamedTuple


class Result(NamedTuple):
    """A measured figure, and the range that meets its target."""

    name: str
    value: float
    at_least: float | None = None
    at_most: float | None = None

    @property
    def met(self) -> bool:
        return (self.at_least is None or self.value >= self.at_least) and (
            self.at_most is None or self.value <= self.at_most
        )

    def __str__(self) -> str:
        limits = ((">=", self.at_least), ("<=", self.at_most))
        target = " ".join(f"{sign} {limit:g}" for sign, limit in limits if limit is not None)
        return f"{self.name:<66}{self.value:>10.4g}  {target:<9}{'' if self.met else 'MISSED'}".rstrip()


class Usage(NamedTuple):
    """What a whole process took."""

    cpu_seconds: float
    wall_seconds: float
    megabytes: float


def best_time(
    work: Callable[[], object], clock: Callable[[], float] = time.process_time, runs: int = 3
) -> float:
    """Return the least time of a few runs, which is the one least disturbed by other work."""
    times = []
    for _ in range(runs):
        start = clock()
        work()
        times.append(clock() - start)
    return min(times)


def time_ratio(
    slow: Callable[[], object],
    quick: Callable[[], object],
    clock: Callable[[], float] = time.process_time,
    runs: int = 5,
) -> float:
    """Return the median ratio of two times. They are taken in turn, since other load comes and goes."""
    return statistics.median(best_time(slow, clock, 1) / best_time(quick, clock, 1) for _ in range(runs))


# A child's peak memory starts from its parent's, so a small process does the launching.
_LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
unit = 1 if sys.platform == "darwin" else 1024
print(usage.ru_utime + usage.ru_stime, time.perf_counter() - start, usage.ru_maxrss * unit / 1e6)
"""


def run_python(*arguments: str) -> Usage:
    """Run a new Python process to its end."""
    command = [sys.executable, "-c", _LAUNCHER, sys.executable, *arguments]
    finished = subprocess.run(command, capture_output=True, text=True)
    if finished.returncode:
        raise RuntimeError(finished.stderr)
    return Usage(*map(float, finished.stdout.split()))
