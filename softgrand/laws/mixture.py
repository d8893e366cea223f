"""The mixture of posteriors over state paths."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from softgrand import _checks as check
from softgrand._checks import Bits, Floats, Integers
from softgrand.channels import GGN
from softgrand.channels.switching import checked_dwell, checked_states
from softgrand.codes import gf2
from softgrand.laws.base import Law, past_limit
from softgrand.orders import forward
from softgrand.orders.mixture import MixtureOrder, goal_of

WEIGHTINGS = ("equal", "evidence")
_HUGE = 1e280  # Costs are cut off here, so that no sum of them overflows.


class MixtureLaw(Law):
    """The mixture of the posteriors of state paths, for a channel that switches inside a block.

    Args:
        y: The received samples: one block, or a batch with one block a row.
        channels: The channel of each state. States are numbered from 0.
        max_switches: Admit every path with at most this many switches, all equally likely beforehand.
        first_state: The state of the first symbol, if it is known.
        weighting: `"equal"` averages the paths' posteriors by their prior alone, as the paper does. `"evidence"`
            also weights each path by its likelihood of the magnitudes of `y`.
        dwell: In place of `max_switches`, a Markov prior: the mean stay in each state, in symbols. A switch goes
            to any other state with equal chance, and an unknown first state is drawn in proportion to `dwell`.

    >>> law = MixtureLaw([0.9, -0.2, 1.4], [GGN(2, 0.5), GGN(2, 2.0)], max_switches=1, first_state=0)
    >>> law.corrections(3).tolist()
    [[0, 0, 0], [0, 1, 0], [0, 0, 1]]
    """

    def __init__(
        self,
        y: ArrayLike,
        channels: Sequence[GGN],
        max_switches: int | None = None,
        first_state: int | None = None,
        weighting: str = "equal",
        *,
        dwell: ArrayLike | None = None,
    ) -> None:
        samples, states = check.floats("y", y, finite=True), checked_states(channels)
        check.blocks("y", samples)
        if weighting not in WEIGHTINGS:
            raise ValueError(f"weighting must be equal or evidence, not {check.show(weighting)}")
        self.n = samples.shape[-1]
        self.hard_decision = (samples < 0).astype(np.uint8)
        self._prior = _prior(self.n, len(states), max_switches, first_state, dwell)
        rows = samples.reshape(-1, self.n)
        self._cost = np.minimum(np.abs(np.stack([state.llr(rows) for state in states], axis=-1)), _HUGE)
        self._evidence = np.zeros(self._cost.shape)
        if weighting == "evidence":
            densities = np.stack([state.magnitude_log_density(rows) for state in states], axis=-1).clip(
                -_HUGE
            )
            self._evidence = densities - densities.max(axis=-1, keepdims=True)

    def log_prob(self, corrections: ArrayLike) -> Floats:
        """Return the natural log of each correction's probability."""

        def score(block: int, flips: Bits, logs: Floats, stop: Bits) -> None:
            total = forward.backward_sums(self._prior, self._evidence[block])[1]
            logs[:] = forward.log_weights(*self._weights(block), flips, stop) - total

        return self._each_block("corrections", corrections, np.float64, score)[()]

    def corrections(self, count: int) -> Bits:
        """Return the first `count` corrections as rows, or all if there are fewer."""
        return self._listing(count, 2**self.n, lambda block, rows, stop: self._order(block, stop).fill(rows))

    def rank(self, correction: ArrayLike, limit: int | None = 10**7) -> Any:
        """Return the exact place of a correction in the order, counted from 1.

        Counting takes time in step with the rank, so a rank past `limit` is an error. None sets no limit.
        """
        self._check_length()
        most = 2**62 if limit is None else min(check.whole("limit", limit, 1), 2**62)
        identity = gf2.pack(np.eye(self.n, dtype=np.uint8))

        def count(block: int, flips: Bits, ranks: Integers, stop: Bits) -> None:
            order, packed = self._order(block, stop), gf2.pack(flips).T.copy()
            for row in np.flatnonzero(flips.any(axis=1)):
                # A correction comes after all its subsets. Under the identity matrix it is its own syndrome.
                if 2 ** int(flips[row].sum()) > most or stop[0]:
                    raise past_limit(most)
                ranks[row] = order.count(flips[row], goal_of(identity, packed[row]), most)[0]
                if ranks[row] > most:
                    raise past_limit(most)

        ranks = self._each_block("correction", correction, np.int64, count)
        return ranks if ranks.ndim else int(ranks)

    def state_probabilities(self) -> Floats:
        """Return the weight of each state at each symbol, along a new last axis."""
        return np.exp(self._log_states).reshape(*self.hard_decision.shape, self._cost.shape[-1])

    def marginal_llr(self) -> Floats:
        """Return each bit's own log odds under this law, as LLRs for any decoder."""
        kept = self._log_states - np.log1p(np.exp(-self._cost))
        odds = np.logaddexp.reduce(kept, axis=-1) - np.logaddexp.reduce(kept - self._cost, axis=-1)
        return np.maximum(odds, 1e-300).reshape(self.hard_decision.shape) * (1 - 2.0 * self.hard_decision)

    @cached_property
    def _log_states(self) -> Floats:
        logs = [forward.state_log_probabilities(self._prior, evidence) for evidence in self._evidence]
        return np.reshape(logs, self._cost.shape)

    def _weights(self, block: int) -> tuple[forward.Prior, Floats, Floats]:
        return self._prior, self._evidence[block] - np.log1p(np.exp(-self._cost[block])), self._cost[block]

    def _sampling_view(self, block: int, correction: Bits) -> tuple[forward.Prior, Floats, Floats, Bits]:
        return *self._weights(block), correction

    def _order(self, block: int, stop: Bits) -> MixtureOrder:
        return MixtureOrder(*self._weights(block), stop)


def _prior(
    n: int, states: int, max_switches: int | None, first_state: int | None, dwell: ArrayLike | None
) -> forward.Prior:
    if (max_switches is None) == (dwell is None):
        raise ValueError("give exactly one of max_switches and dwell")
    start, stay, leave = np.zeros((3, states))
    levels, climb = 1, 0
    if dwell is not None:
        stays = checked_dwell(dwell, states)
        start = np.log(stays)
        stay = np.log1p(-1 / stays)
        leave = -np.log(stays) - math.log(max(states - 1, 1))
    elif check.whole("max_switches", max_switches) < n - 1 and states > 1:
        # A limit that admits every path needs no count of the switches.
        levels, climb = check.whole("max_switches", max_switches) + 1, 1
    check.fits_in_memory(
        f"the table for n = {n}, {states} states and {levels - 1} switches", 64 * n * states * levels
    )
    if first_state is not None:
        start = np.where(
            np.arange(states) == check.whole("first_state", first_state, 0, states - 1), 0, -np.inf
        )
    return forward.Prior(start - start.max(), stay, leave, levels, climb)
