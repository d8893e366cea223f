"""What a receiver needs from a tracker."""

from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from softgrand import _checks as check
from softgrand._checks import Floats
from softgrand.channels import GGN

DEFAULT_BETA_RANGE = (0.6, 2.6)
DEFAULT_SCALE_RANGE = (0.05, 3.0)


class ChannelTracker(Protocol):
    """`Tracker`, `PeriodicRefresh`, or your own."""

    @property
    def covariance(self) -> Floats:
        """The uncertainty of the last estimate, as the covariance of (beta, log scale)."""

    def update(self, y: ArrayLike, pilot_residuals: ArrayLike | None = None) -> GGN:
        """Take one block's samples and any pilot residuals, and return the channel to decode that block with."""


def one_block(name: str, values: ArrayLike | None) -> Floats:
    """Return finite samples of one block, of which there may be none."""
    samples = check.floats(name, [] if values is None else values, finite=True)
    if samples.ndim > 1:
        raise ValueError(f"{name} must be one block, not shape {samples.shape}: update once for each block")
    return np.atleast_1d(samples)
