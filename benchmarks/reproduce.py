"""The cost of the paper's whole numerical study."""

from collections.abc import Iterator

from benchmarks.measure import Result, run_python


def results() -> Iterator[Result]:
    usage = run_python("-m", "softgrand", "reproduce", "--seed", "1")
    yield Result("reproduce: CPU seconds", usage.cpu_seconds, at_most=30)
    yield Result("reproduce: peak memory, MB", usage.megabytes, at_most=1000)
