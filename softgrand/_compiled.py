"""How inner loops are compiled, and how they are run on all cores without blocking Ctrl-C."""

import os
import threading
from collections.abc import Callable, Iterator
from typing import Any

import numba
import numpy as np

from softgrand._checks import Bits

Job = Callable[[int, int, Bits], object]


def kernel(function: Callable[..., Any], inline: bool = False) -> Callable[..., Any]:
    """Compile a function that allocates nothing, so that its arrays need no reference counts.

    A kernel must not call one in another file: Numba's cache would miss edits to that file.
    """
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
    options["forceinline"] = inline
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # No folder for the cache can be written to.
        return numba.njit(**options)(function)


def inlined_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a kernel into its callers, where a call would cost as much as its work."""
    return kernel(function, inline=True)


def core_count() -> int:
    """Return the number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_in_threads(job: Job, count: int, workers: int | None = None) -> None:
    """Call `job(first, last, stop)` on pieces of `range(count)`.

    A signal cannot reach compiled code. So the calling thread only waits, and sets `stop[0]` if it is
    interrupted, which every long loop polls.
    """
    workers = min(count, workers or core_count())
    pieces = iter(list(_pieces(count, workers)))
    stop = np.zeros(1, dtype=np.uint8)
    failures: list[BaseException] = []

    def work() -> None:
        try:
            for first, last in pieces:
                if not stop[0]:
                    job(first, last, stop)
        except BaseException as failure:
            failures.append(failure)
            stop[0] = 1

    threads = [threading.Thread(target=work, daemon=True) for _ in range(workers)]
    try:
        for thread in threads:
            thread.start()
        for thread in threads:
            while thread.is_alive():
                thread.join(0.1)
    finally:
        stop[0] = 1
    if failures:
        raise failures[0]


def _pieces(count: int, workers: int) -> Iterator[tuple[int, int]]:
    """Yield ever smaller pieces, so that the threads finish together."""
    first = 0
    while first < count:
        size = count if workers == 1 else max((count - first) // (2 * workers), count // (64 * workers), 1)
        yield first, min(first + size, count)
        first += size
