"""A batch of LLRs, as compiled decoders take it."""

from collections.abc import Iterator

import numpy as np

from softgrand._checks import Floats


def float_slices(llrs: Floats, first: int, last: int) -> Iterator[tuple[slice, Floats]]:
    """Yield so few rows at a time that a converted copy is small, and their words stay in the cache."""
    step = 2**19 // llrs.shape[1]
    for start in range(first, last, step):
        part = slice(start, min(start + step, last))
        rows = np.ascontiguousarray(llrs[part], np.float64)
        rows = rows if rows.flags.aligned else rows.copy()
        rows.flags.writeable = False  # So that one compiled version serves every input.
        yield part, rows
