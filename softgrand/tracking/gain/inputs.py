"""The samples and pilots that an estimator of the gain takes."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from softgrand import _checks as check
from softgrand._checks import Integers
from softgrand.channels.complex_noise import Complexes


class Blocks(NamedTuple):
    """Samples with one block a row, which may be masked, and the number and the sum of each block's pilots."""

    y: Complexes
    pilot_counts: Integers
    pilot_sums: Complexes
    single: bool

    def as_given(self, values: NDArray[Any]) -> Any:
        """Return one value a block, which is a scalar if the caller gave one block."""
        return values[0] if self.single else values


def read_blocks(y: ArrayLike, pilots: Any) -> Blocks:
    """Check the arguments of `update`."""
    samples = check.complex_samples("y", y)
    check.blocks("y", samples)
    single, rows = samples.ndim == 1, np.atleast_2d(samples)
    if pilots is None:
        pilots = np.empty((len(rows), 0))
    elif single:
        pilots = [pilots]
    listed = isinstance(pilots, list | tuple) or getattr(pilots, "dtype", None) == np.dtype(object)
    if listed:
        each = [_pilots_of_block(block, values) for block, values in enumerate(pilots)]
        counts = np.array([values.size for values in each], dtype=np.int64)
        sums = np.array([values.sum() for values in each], dtype=np.complex128)
    else:
        table = np.asanyarray(pilots)
        if table.ndim not in (1, 2):
            raise ValueError(f"pilots must have shape (blocks,) or (blocks, pilots), not {table.shape}")
        table = check.complex_samples("pilots", table[:, None] if table.ndim == 1 else table)
        counts, sums = np.ma.count(table, axis=1), np.asarray(table).sum(axis=1)
    if len(counts) != len(rows):
        raise ValueError(f"y has {len(rows)} blocks, but pilots has entries for {len(counts)}")
    return Blocks(rows, counts, sums, single)


def _pilots_of_block(block: int, values: Any) -> Complexes:
    if values is None:
        return np.empty(0, dtype=np.complex128)
    name = f"the entry of pilots for block {block}"
    pilots = check.complex_samples(name, values)
    if pilots.ndim > 1:
        raise ValueError(f"{name} must be a number, a row of numbers or None, not shape {pilots.shape}")
    return np.asarray(pilots.compressed() if np.ma.isMaskedArray(pilots) else pilots)
