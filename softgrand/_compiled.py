"""How inner loops are compiled, and how they are run on all cores without blocking Ctrl-C."""

import os
import threading
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numba
import numpy as np

from softgrand._checks import Bits

Job = Callable[[int, int, Bits], object]


def _compile(function: Callable[..., Any], **options: bool) -> Callable[..., Any]:
    compiler = partial(numba.njit, nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)
    try:
        return compiler(cache=True)(function)
    except RuntimeError:  # No folder for the cache can be written to.
        return compiler()(function)


# A kernel allocates nothing, so its arrays need no reference counts. It must not call a kernel in another
# file, because Numba's cache would miss edits to that file.
kernel = partial(_compile, _nrt=False)
# For where a call would cost as much as the work.
inlined_kernel = partial(kernel, forceinline=True)
# For one that takes a Generator, which would never be freed without reference counts.
random_kernel = _compile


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
