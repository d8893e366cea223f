"""A tracker joined to a decoder."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from softgrand import _checks as check
from softgrand._checks import Floats
from softgrand.channels import log_odds
from softgrand.codes import LinearCode
from softgrand.decoding import DEFAULT_BUDGET, Decoding, decode
from softgrand.tracking.filter import Tracker
from softgrand.tracking.interface import ChannelTracker, one_block

Pilots = Iterable[ArrayLike | None]


@dataclass(frozen=True, eq=False, kw_only=True)
class Reception(Decoding):
    """A `Decoding`, and the channel's estimated path.

    Attributes:
        beta: The shape that each block was decoded with.
        scale: The scale that each block was decoded with.
        covariance: The tracker's covariance of (beta, log scale) at each block.
    """

    beta: Any
    scale: Any
    covariance: Any


class Receiver:
    """Raw samples in; words, soft output and the channel's path out. It carries on from one call to the next.

    The tracker is a new `Tracker` unless you pass one. The other arguments are those of `decode`.
    """

    def __init__(
        self,
        code: LinearCode,
        tracker: ChannelTracker | None = None,
        order: str = "ml",
        budget: int | None = DEFAULT_BUDGET,
        soft: bool = True,
        *,
        workers: int | None = None,
    ) -> None:
        self.code, self.tracker = code, Tracker() if tracker is None else tracker
        self._options: dict[str, Any] = {"order": order, "budget": budget, "soft": soft, "workers": workers}
        # Bad options are refused now, before a block has moved the tracker.
        decode(code, np.empty((0, getattr(code, "n", 1))), **self._options)

    def receive(self, y: ArrayLike, pilot_residuals: Any = None) -> Reception:
        """Decode the next block, or the next blocks in time order, one a row.

        For a batch, `pilot_residuals` has an entry for each block, which may be None.
        """
        samples = check.floats("y", y, finite=True)
        check.blocks("y", samples, self.code.n)
        pilots = [pilot_residuals] if samples.ndim == 1 else pilot_residuals
        path, covariance = track(self.tracker, np.atleast_2d(samples), pilots)
        if samples.ndim == 1:
            path, covariance = path[0], covariance[0]
        beta, scale = path[..., 0], np.exp(path[..., 1])
        decoded = decode(self.code, log_odds(samples, beta[..., None], scale[..., None]), **self._options)
        return Reception(**vars(decoded), beta=beta[()], scale=scale, covariance=covariance)


def track(tracker: ChannelTracker, y: Floats, pilot_residuals: Pilots | None = None) -> tuple[Floats, Floats]:
    """Feed blocks to a tracker in turn. Return its (beta, log scale) and its covariance after each."""
    entries = [None] * len(y) if pilot_residuals is None else list(pilot_residuals)
    if len(entries) != len(y):
        raise ValueError(
            f"pilot_residuals must have an entry for each of the {len(y)} blocks, not {len(entries)}"
        )
    pilots = [one_block(f"pilot_residuals[{block}]", entry) for block, entry in enumerate(entries)]
    path, covariance = np.empty((len(y), 2)), np.empty((len(y), 2, 2))
    for block, (samples, residuals) in enumerate(zip(y, pilots, strict=True)):
        channel = tracker.update(samples, residuals if residuals.size else None)
        path[block], covariance[block] = (channel.beta, np.log(channel.scale)), tracker.covariance
    return path, covariance
