"""The mixture of posteriors over state paths."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from softgrand import _checks as check
from softgrand._checks import Floats, Integers
from softgrand.channels import GGN, path_count
from softgrand.laws.enumeration import all_corrections, ranks_of


class MixtureLaw:
    """The equal-weight mixture of the posteriors of all paths with at most `max_switches` switches."""

    def __init__(
        self, y: ArrayLike, channels: Sequence[GGN], max_switches: int, first_state: int | None = None
    ) -> None:
        samples = check.floats("y", y, finite=True)
        check.blocks("y", samples)
        self.n = samples.shape[-1]
        self.hard_decision = (samples < 0).astype(np.uint8)
        self._paths = path_count(self.n, len(channels), max_switches, first_state)
        self._cost = np.stack([np.abs(channel.llr(samples)) for channel in channels], axis=-1)
        self._start = np.full((len(channels), min(max_switches, self.n - 1) + 1), -np.inf)
        self._start[slice(None) if first_state is None else first_state, 0] = 0

    def log_prob(self, corrections: ArrayLike) -> Floats:
        """Return the natural log of each correction's probability."""
        flips = check.bits("corrections", corrections)
        check.blocks("corrections", flips, self.n)
        forward = self._start
        for i in range(self.n):
            if i:
                others = np.full_like(forward, -np.inf)
                others[..., 1:, :] = np.logaddexp.accumulate(forward, axis=-2)[..., :-1, :]
                above = np.logaddexp.accumulate(forward[..., ::-1, :], axis=-2)[..., -2::-1, :]
                others[..., :-1, :] = np.logaddexp(others[..., :-1, :], above)
                forward[..., 1:] = np.logaddexp(forward[..., 1:], others[..., :-1])
            cost = self._cost[..., i, :]
            forward = forward - np.logaddexp(0, np.where(flips[..., i, None], cost, -cost))[..., None]
        return np.logaddexp.reduce(forward, axis=(-2, -1)) - math.log(self._paths)

    def rank(self, correction: ArrayLike) -> Integers:
        """Return the place of a correction in the order, counted from 1."""
        flips = check.bits("correction", correction)
        check.blocks("correction", flips, self.n)
        listed = all_corrections(self.n)
        table = np.empty(len(listed), dtype=np.int64)
        table[listed @ 2 ** np.arange(self.n)] = ranks_of(self.log_prob(listed))
        return table[flips @ 2 ** np.arange(self.n)]
