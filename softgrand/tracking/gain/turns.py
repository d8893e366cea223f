"""The turns that map a constellation to itself, and the Markov chain by which a gain slips among them.

The data fit a gain h exactly as well as h times any such turn. Turn k is the factor exp(2 pi i k / count).
"""

import math

import numpy as np

from softgrand._checks import Floats, Integers
from softgrand._compiled import compiled
from softgrand.channels.complex_noise import Complexes
from softgrand.tracking.gain.bank import JUMP, Records, moments
from softgrand.tracking.gain.peaks import Block, pilot_cost, square

# The laws of slips: the bank's own, those of its prediction with a wider variance, and some with jumps by exact turns.
# However steady the gain has been, it slips by each turn with at least the law's `_RAREST` chance in a block.
_WIDENINGS = 0.0, 2.0, 4.0, 8.0, 0.0, 0.0, 0.0
_RAREST = 1e-9, 1e-9, 1e-9, 1e-9, 1e-3, 0.015, 1.0
_PRIORS = 0.6, 0.3, 0.08, 0.02, 2e-4, 3e-6, 1e-7
# The chance in a block that the law is drawn afresh.
_SWITCH = 2e-4
# A less likely turn is ruled out. That takes a pilot in the same block, as this is far below the rarest slip.
_RULED_OUT = 1e-11
# Rounding must not choose among equally likely turns, so the earlier one wins by this share.
TIE = 1e-7


def turns_of(points: Complexes) -> tuple[Complexes, Integers]:
    """Return the turns, and in row k the label to which turn k takes each point."""
    # Each turn takes the outermost point to some point.
    tried = points / points[np.abs(points).argmax()]
    tried = tried[np.isclose(np.abs(tried), 1)]
    misses = (np.abs(turn * points[:, None] - points).min(axis=1).max() for turn in tried)
    count = sum(bool(miss < 1e-6 * np.abs(points).max()) for miss in misses)
    turns = np.exp(2j * np.pi * np.arange(count) / count)
    return turns, np.array([np.abs(turn * points[:, None] - points).argmin(axis=1) for turn in turns])


def first_slip_laws(count: int) -> Floats:
    """Return, for each law of slips, its joint probability with each turn, and two rows of room to work in."""
    return np.repeat(np.array(_PRIORS) / count, 3 * count).reshape(len(_PRIORS), 3, count)


@compiled
def weigh_slips(
    bank: Records, power: float, gain: complex, turns: Complexes, fits: Floats, laws: Floats, slips: Floats
) -> None:
    """Fill in the chance of each slip, from how well the bank's predictions fit each turn of the new gain.

    The bank never sees a step of more than half a turn's angle, so it underrates a fast drift. Wider laws of slips
    therefore run beside its own, and the pilots' `fits` weigh them.
    """
    own, jump = laws[0, 1], JUMP / (math.e * max(power, square(gain)))
    for k in range(len(turns)):
        turned, density = gain * turns[k], jump
        for index in range(len(bank)):
            miss, variance = square(turned - bank[index].gain), bank[index].variance
            if miss < 30 * variance:
                density += bank[index].weight * math.exp(-miss / variance) / variance
        own[k], slips[k] = density, 0.0
    _normalise(own)
    mean, variance = moments(bank)
    evidence = 0.0
    for law in range(len(laws)):
        joint, moves, moved = laws[law, 0], laws[law, 1], laws[law, 2]
        for k in range(len(turns)):
            further, width = square(gain * turns[k] - mean) - square(gain - mean), _WIDENINGS[law] * variance
            wider = math.exp(-max(further / width, -30.0)) if width and further < 30 * width else 0.0
            moves[k] = max(own[k], wider, _RAREST[law])
        _normalise(moves)
        weight = 0.0
        for k in range(len(turns)):
            weight += joint[k]
        for k in range(len(turns)):
            slips[k] += weight * moves[k]
        evidence += _carry(joint, moves, fits, moved)
    for law in range(len(laws)):
        for k in range(len(turns)):
            laws[law, 0, k] = laws[law, 2, k] / evidence
    for k in range(len(turns)):
        share = 0.0
        for law in range(len(laws)):
            share += laws[law, 0, k]
        for law in range(len(laws)):
            laws[law, 0, k] += _SWITCH * (_PRIORS[law] * share - laws[law, 0, k])


@compiled
def weigh_pilots(block: Block, gain: complex, variance: float, turns: Complexes, fits: Floats) -> None:
    """Fill in the pilots' likelihood of each turn of a gain that is itself in doubt."""
    precision = block.pilots / (1 + block.pilots * variance)
    widened, least = Block(block.y, precision, block.pilot_mean, block.points, block.distances), math.inf
    for k in range(len(turns)):
        fits[k] = pilot_cost(widened, gain * turns[k])
        least = min(least, fits[k])
    for k in range(len(turns)):
        fits[k] = math.exp(max(least - fits[k], -200.0))


@compiled
def step(before: Floats, slips: Floats, fits: Floats, after: Floats) -> int:
    """Carry the turns' probabilities through one block's slips and pilots, and return the likeliest turn."""
    total, best = _carry(before, slips, fits, after), 0
    for k in range(len(after)):
        after[k] /= total
        best = k if after[k] > after[best] * (1 + TIE) else best
    return best


@compiled
def _carry(before: Floats, slips: Floats, fits: Floats, after: Floats) -> float:
    total = 0.0
    for k in range(len(before)):
        reached = 0.0
        for old in range(len(before)):
            reached += before[old] * slips[k - old]
        after[k] = reached * fits[k]
        total += after[k]
    return total


@compiled
def _normalise(values: Floats) -> None:
    total = 0.0
    for value in values:
        total += value
    for k in range(len(values)):
        values[k] /= total


@compiled
def renumber(values: Floats, first: int, result: Floats) -> None:
    """Copy a value for each turn, so that turn `first` becomes turn 0."""
    for k in range(len(values)):
        result[k] = values[(first + k) % len(values)]


@compiled
def rule_out(shares: Floats) -> None:
    """Give all to turn 0 if the others are negligible."""
    for k in range(1, len(shares)):
        if shares[k] > _RULED_OUT:
            return
    for k in range(len(shares)):
        shares[k] = k == 0
