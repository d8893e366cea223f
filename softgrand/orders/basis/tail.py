"""The codewords beyond the rivals: those whose guessed weight is above the threshold.

For them the code is taken for random, so that each correction gives a codeword with chance 2^-pivots. The walk that
meets the rivals rounds guessed weights down to whole *grains*, so that few levels tell exactly what it left out.
"""

import math

import numpy as np

from softgrand._checks import Floats
from softgrand._compiled import compiled
from softgrand.orders.basis.words import guessed_weight
from softgrand.orders.basis.workspace import FULL, NAT, Space, padded
from softgrand.orders.elementary import odds_of

GRAIN, _LEVELS = 8, 32


@compiled
def log_tail(space: Space, threshold: float) -> float:
    """Return the log of their expected odds against the hard decision."""
    unit = _fill_odds(space, threshold)
    log_all, product = -space.pivots * math.log(2), 1.0
    for bit in range(np.uint64(space.free)):
        product *= 1 + space.odds[bit]
    log_all += math.log(min(product, 1e308))
    # Cell _LEVELS + w is the chance that the flips so far are over level w, times exp(w * unit) against underflow.
    old, new, decay, step = space.cells[1, :64], space.cells[1, 64:128], 1.0, odds_of(unit)
    for level in range(_LEVELS):
        decay *= step
        old[_LEVELS - 1 - level] = new[_LEVELS - 1 - level] = decay
        old[_LEVELS + level] = 0.0
    if threshold <= 0:
        return log_all
    bit = np.uint64(space.pivots - space.watched)
    while bit < space.free:
        # Any two flips of half the levels are over them all, so a run of such bits is one step with three cases.
        level, none, one, more = space.level[bit], 1.0, 0.0, 0.0
        first = bit
        while bit == first or (bit < space.free and 2 * level >= _LEVELS and space.level[bit] == level):
            more = more * (1 + space.odds[bit]) + one * space.lifted[bit]
            one, none, bit = one + space.lifted[bit], none * (1 + space.odds[bit]), bit + np.uint64(1)
        stays, start = 1 / none, np.uint64(_LEVELS - level)
        flips, several = stays * one, stays * more * odds_of((2 * level - _LEVELS) * unit) if more else 0.0
        for cell in range(np.uint64(_LEVELS)):
            own = np.uint64(_LEVELS) + cell
            new[own] = stays * old[own] + flips * old[start + cell] + several * old[cell]
        old, new = new, old
    for level in range(2 * _LEVELS):
        new[level] = old[level]
    return log_all + math.log(old[2 * _LEVELS - 1]) - (_LEVELS - 1) * unit


@compiled
def tail_chances(space: Space, threshold: float, chances: Floats) -> None:
    """Write, by index, each bit's chance of a flip among them. `log_tail` must have run, if there are any."""
    is_cut = 0 < threshold < math.inf
    if not is_cut:
        _fill_odds(space, 0.0)
    over = space.cells[1, :64]
    for bit in range(space.free):
        odds = space.odds[bit]
        if is_cut and bit >= space.pivots - space.watched and over[-1] > 0:
            # With this bit flipped, the others need only make up the rest of the threshold.
            odds = max(odds, space.lifted[bit] * over[2 * _LEVELS - 1 - space.level[bit]] / over[-1])
        is_pivot = bit < space.pivots
        index = space.row_index[space.pivot_row[bit]] if is_pivot else space.basis_index[bit - space.pivots]
        chances[index] = odds / (1 + odds)


@compiled
def _fill_odds(space: Space, threshold: float) -> float:
    """Fill in `odds`, `level` and `lifted`. Return the cost of a grain, in nats."""
    space.scale, unit = FULL / threshold if threshold > 0 else 0.0, GRAIN * threshold / FULL / NAT
    for bit in range(padded(space.free)):
        cost = space.cost[bit] / NAT
        level = (guessed_weight(space, min(space.cost[bit], 1e308)) + GRAIN - 1) // GRAIN
        space.level[bit], space.odds[bit] = level, odds_of(cost)
        space.lifted[bit] = odds_of(max(cost - level * unit, 0.0))
    return unit
