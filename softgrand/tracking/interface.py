"""What a receiver needs from a tracker."""

from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from softgrand import _checks as check
from softgrand._checks import Floats
from softgrand.tracking.estimator import Range

# The usual channels. Unless these are stated, a tracker leaves them when the samples call for it.
DEFAULT_BETA_RANGE = (0.6, 2.6)
DEFAULT_SCALE_RANGE = (0.05, 3.0)


class ChannelTracker(Protocol):
    """`Tracker`, `PeriodicRefresh`, or your own.

    >>> import numpy as np
    >>> import softgrand as sg
    >>> class LastBlock:
    ...     def update(self, y, pilot_residuals=None):
    ...         return sg.GGN(2, np.sqrt(2 * np.mean((np.abs(y) - 1) ** 2)))
    >>> result = sg.Receiver(sg.hamming_code(3, 1), LastBlock()).receive([1.5, 0.5, 1.5])
    >>> round(float(result.scale), 2)
    0.71
    """

    @property
    def covariance(self) -> Floats:
        """The uncertainty of the last estimate, as the covariance of (beta, log scale). It may be left out."""

    def update(self, y: ArrayLike, pilot_residuals: ArrayLike | None = None) -> Any:
        """Take one block's samples and any pilot residuals, and return a channel whose `llr` suits that block."""


def first_box(beta_range: Range | None, scale_range: Range | None) -> tuple[Range, Range]:
    """Return the ranges that a tracker starts with."""
    return (
        check.positive_range("beta_range", DEFAULT_BETA_RANGE if beta_range is None else beta_range),
        check.positive_range("scale_range", DEFAULT_SCALE_RANGE if scale_range is None else scale_range),
    )


def one_block(name: str, values: ArrayLike | None) -> Floats:
    """Return the finite samples of one block that are not masked, of which there may be none."""
    values, erased = check.unmasked([] if values is None else values)
    samples = check.floats(name, values, finite=True)
    if samples.ndim > 1:
        raise ValueError(f"{name} must be one block, not shape {samples.shape}: update once for each block")
    return np.atleast_1d(samples if erased is False else samples[~erased])
