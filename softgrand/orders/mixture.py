"""One block in mixture order: lowering the walk's floor until it has met enough."""

import math

import numpy as np
from numpy.typing import NDArray

from softgrand._checks import Bits, Floats, Integers
from softgrand.orders import tree
from softgrand.orders.forward import Prior, backward_sums

_GROWTH = 5
_OCTAVE = 2**52  # The distance between the keys of a score and of its double.
_ENDLESS = 2**62
# Plain scores serve if flipping this many of the weakest bits leaves one far above underflow. All 2^40 subsets
# of those flips score higher still, and no walk goes further than that.
_PROBE_FLIPS, _SAFE_SCORE = 40, 1e-260
_NO_RECORD = np.empty(0, dtype=np.int64), np.empty(0, dtype=np.int16)


def goal_of(columns: Integers, syndrome: Integers) -> tree.Goal:
    """Return the goal of reaching a packed syndrome with packed columns."""
    flips = np.empty(columns.shape[1] + 1, dtype=np.int64)
    return tree.Goal(columns, np.bitwise_xor.reduce(columns, axis=0), syndrome, flips)


class MixtureOrder:
    """The order of one block, in which a kept bit emits `keep` and a flipped one `keep - cost`, by state."""

    def __init__(self, prior: Prior, keep: Floats, cost: Floats, stop: Bits) -> None:
        n, states = keep.shape
        cells, self._stop = prior.levels * states, stop
        backward = backward_sums(prior, keep)[0].reshape(n, cells)
        tables = np.empty((n, tree.ROWS, cells)), np.empty(cells)
        stack = np.empty((n + 2, cells)), np.empty(n), *np.empty((3, n + 1), dtype=np.int64)
        probe = np.zeros(n, dtype=np.uint8)
        probe[np.argsort(cost.max(axis=1))[:_PROBE_FLIPS]] = 1
        for in_logs in (False, True):
            self._tree = tree.Tree(*tables, states, prior.climb, in_logs, *stack)
            tree.fill_table(self._tree, prior, backward, cost)
            if tree.locate(self._tree, probe)[1] > _SAFE_SCORE:
                break

    def fill(self, corrections: Bits) -> None:
        """Write the first corrections into zeroed rows."""
        wanted, n = len(corrections) - 1, corrections.shape[1]
        room = self._cap(wanted, wanted)
        record = np.empty(room, dtype=np.int64), np.empty(room, dtype=np.int16)
        nowhere = goal_of(np.ones((1, n), dtype=np.int64), np.empty(0, dtype=np.int64))
        met = self._lower_floor(nowhere._replace(tags=np.arange(n) * 0x9E3779B97F4A7C1), wanted, record)[0]
        if not self._stop[0]:
            keys, places = record[0][:met], np.empty(met, dtype=np.int64)
            places[_falling_order(keys)] = np.arange(1, met + 1)
            tree.write_rows(keys, record[1], places, self._tree.path, corrections)

    def find(self, goal: tree.Goal, limit: int) -> Bits | None:
        """Return the earliest nonempty correction that reaches the goal. None means that it is past `limit`."""
        if self._lower_floor(goal, limit - 1, _NO_RECORD)[1] < 0:
            return None
        correction = np.zeros(len(self._tree.table), dtype=np.uint8)
        correction[goal.flips[: np.argmax(goal.flips == -1)]] = 1
        return correction

    def count(self, correction: Bits, goal: tree.Goal, limit: int, weigh: bool = False) -> tuple[int, float]:
        """Return the rank of the earliest correction that reaches the goal, or some number past `limit`.

        With `weigh`, also return the mass of all later corrections over its own.
        """
        key, score = tree.locate(self._tree, correction)
        met, *_, rest = tree.walk(self._tree, goal, key, key, limit, -1, weigh, *_NO_RECORD, self._stop)
        ratio = math.exp(min(rest - score, 700)) if self._tree.in_logs else rest / max(score, 1e-320)
        return met + 1, ratio

    @staticmethod
    def _cap(aim: float, wanted: int) -> int:
        return min(int(3 * min(aim, wanted)) + 64, _ENDLESS)

    def _lower_floor(
        self, goal: tree.Goal, wanted: int, record: tuple[Integers, NDArray[np.int16]]
    ) -> tuple[int, int]:
        """Walk above ever lower floors until one walk reaches the goal or meets the `wanted` first corrections.

        Each floor is extrapolated from the last two counts. A walk that meets too many is cut short and redone,
        so that the work stays in step with the answer's rank, whatever ties the scores have.
        """
        ceiling = tree.key_of(1.0, self._tree.in_logs)
        step, above, aim, tie = _OCTAVE, 0, 16.0, -1
        floor = ceiling - step
        while wanted and not self._stop[0]:
            # Corrections of one key are met in their final order, so a large tie can be left part of the way.
            in_tie = floor == tie == ceiling - 1
            cap, allowance = (_ENDLESS, wanted - above) if in_tie else (self._cap(aim, wanted), -1)
            met, found, sample, unmet, _ = tree.walk(
                self._tree, goal, floor, ceiling, cap, allowance, False, *record, self._stop
            )
            if met == cap:
                if sample == floor:
                    tie, floor = floor, min(floor + 1, ceiling - 1)
                else:
                    floor = max(sample, (floor + ceiling) // 2)
                    step = ceiling - floor
                continue
            if found >= 0 or met >= wanted or floor == 0:
                return met, found
            # Aim a little past the end, and place the round before it where it costs least.
            last = 1.4 * wanted
            aim = last if last < 1.5 * _GROWTH * met else max(min(_GROWTH * met, last / _GROWTH), 16.0)
            if not in_tie:
                growth = math.log((met + 1) / (above + 1))
                step = int(step * min(math.log((aim + 1) / (met + 1)) / max(growth, 1e-9), 2)) + 1
            ceiling, above = floor, met
            floor = tie if tie == ceiling - 1 else max(min(ceiling - step, unmet), 0)
        return 0, -1


def _falling_order(keys: Integers) -> Integers:
    """Return the stable order of falling keys, several times faster than `argsort` does.

    Each key's leading bits are packed above its index, and sorted as one number. The few keys whose leading bits
    are equal are then sorted in full.
    """
    index_bits, drops = len(keys).bit_length(), keys.max(initial=0) - keys
    packed = drops >> max(int(drops.max(initial=0)).bit_length() + index_bits - 63, 0) << index_bits
    packed |= np.arange(len(keys))
    packed.sort()
    order, equal = packed & (2**index_bits - 1), (packed[1:] ^ packed[:-1]) < 2**index_bits
    tied = np.flatnonzero(np.append(equal, False) | np.append(False, equal))[: len(keys)]
    order[tied] = order[tied][np.argsort(drops[order[tied]], kind="stable")]
    return order
