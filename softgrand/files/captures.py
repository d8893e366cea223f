"""Recorded LLRs or samples, a batch at a time."""

from collections.abc import Iterator

import numpy as np

from softgrand._checks import Floats
from softgrand.files.saving import PathLike


def read_capture(path: PathLike, n: int) -> Iterator[Floats]:
    """Yield batches with one block of n values a row."""
    yield np.loadtxt(path).reshape(-1, n)
