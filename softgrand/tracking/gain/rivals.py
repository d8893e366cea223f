"""The tracker's loop: a few rival histories of the gain, each with its own bank of filters.

A block's likelihood has many peaks: one for each turn that maps the constellation to itself, and false ones where
most samples sit near wrong points. Each rival follows the peak nearest to its prediction. Climbs from other starts
add new rivals, and the evidence of the pilots and the data, summed over blocks, decides which one leads.
The few rivals cannot hold every turn, so the chain of `turns.py` weighs those of the leader's gain.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from softgrand._checks import Bits, Floats, Integers
from softgrand._compiled import compiled
from softgrand.channels.complex_noise import Complexes
from softgrand.tracking.gain.bank import FILTER, Records, correct, moments, predict
from softgrand.tracking.gain.peaks import OUTLYING, Block, Peak, climb, pilot_cost, square
from softgrand.tracking.gain.turns import first_slip_laws, renumber, rule_out, step, weigh_pilots, weigh_slips

_MOST_RIVALS = 4
# A rival this many nats behind the leader is dropped.
_HOPELESS = 25.0
# The blocks over which the power and the carrier's turn are averaged.
_MEMORY = 300
# The fresh starts in a block that the leader explains badly, and in one that it predicts vaguely. Others have one.
_SEARCH, _GLANCE = 16, 4
# A block of more samples than this has none if it fits cleanly.
_MANY = 15
# Fits of one peak from different starts differ by a few nats, and always taking the highest would bias the gain.
_MARGIN = 3.0
# Multiples of these fill the unit square evenly. They are the inverse powers of the plastic number.
_STRIDES = 0.7548776662466927, 0.5698402909980532

_RIVAL = np.dtype([("gain", complex)] + [(name, float) for name in ("score", "variance", "misfit", "doubt")])
# What a block gives. `spread` is the gain's squared error if its turn is right, and `evidence` is a log likelihood.
FOUND = np.dtype(
    [("gain", complex)] + [(name, float) for name in ("spread", "evidence", "samples", "misfit", "doubt")]
)
_HISTORY = np.dtype(
    [
        ("blocks", np.int64),
        ("starts", np.int64),
        ("turn", np.int64),
        ("log_power", float),
        ("gain", complex),
        ("turns", complex),
        ("turn_scatter", float),
    ]
)


class State(NamedTuple):
    """All that one block hands to the next. A rival whose score is minus infinity is a free place.

    Even blocks read row 0 of `rivals` and `banks` and write row 1, and odd blocks do the reverse. Row 0 of
    `chain` has the probability of each turn of the leader's gain, and the other rows are room to work in.
    """

    rivals: Records
    banks: Records
    history: Records
    chain: Floats
    slip_laws: Floats


class _Heirs(NamedTuple):
    """The rivals that a block is making, and what their filters need."""

    rivals: Records
    banks: Records
    laws: Records
    power: float


def first_state(laws: Records, symmetry: int) -> State:
    """Return one rival that knows nothing, so that every filter starts again at the first block."""
    rivals = np.zeros((2, _MOST_RIVALS + 1), _RIVAL)
    rivals["score"].flat[1:] = -np.inf
    banks = np.zeros((*rivals.shape, len(laws)), FILTER)
    banks["variance"], banks["weight"] = np.inf, 1 / len(laws)
    return State(
        rivals, banks, np.zeros(1, _HISTORY), np.full((4, symmetry), 1 / symmetry), first_slip_laws(symmetry)
    )


def copied(state: State, factor: float = 1.0) -> State:
    """Return a copy of the state, in the units of a noise whose variance is `factor` times as large."""
    # As bytes, since NumPy copies records field by field.
    new = State(*[np.ndarray(part.shape, part.dtype, bytearray(part.tobytes())) for part in state])
    if factor != 1:
        for name in ("variance", "covariance", "aid_variance"):
            new.banks[name] /= factor
        for gains in (new.banks["gain"], new.banks["aid"], new.history["gain"]):
            gains /= math.sqrt(factor)
        new.history["log_power"] = np.maximum(new.history["log_power"] - math.log(factor), 0)
    return new


@compiled
def track(
    state: State,
    laws: Records,
    points: Complexes,
    turns: Complexes,
    y: Complexes,
    counts: Integers,
    pilot_precisions: Floats,
    pilot_means: Complexes,
    found: Records,
    chains: Floats,
    distances: Floats,
    stop: Bits,
) -> None:
    """Fill `found`, and for each block the rows of `chains`: the turns' probabilities, slips and fits.

    Only the first `counts` samples of each row are real. `distances` is from `room_for_distances`.
    """
    history = state.history[0]
    for index in range(len(y)):
        if stop[0]:
            return
        samples, out = y[index][: counts[index]], found[index]
        block = Block(samples, pilot_precisions[index], pilot_means[index], points, distances)
        received = 0.0
        for sample in block.y:
            received += square(sample) / len(block.y)
        # A mean of logarithms soon forgets one wild block.
        memory = min(history.blocks + 1, _MEMORY)
        if len(samples):
            history.log_power += (math.log(max(received, 1.0)) - history.log_power) / memory
        out.evidence = _advance(state, laws, block, len(turns), math.sqrt(max(received - 1, 0.01)), stop)
        rivals = state.rivals[1 - history.blocks % 2]
        leader = rivals[_leader(rivals)]
        out.spread = _spread(rivals, turns)
        out.gain = (
            leader.gain * turns[_weigh_turns(state, block, leader.gain, out.spread, turns, chains[index])]
        )
        # Fitting the gain takes up to one sample's worth from the residuals.
        out.misfit = leader.misfit + min(leader.variance * len(samples), 1.0)
        out.samples, out.doubt = len(samples), leader.doubt
        history.blocks += 1
        _note_turn(state.history, leader.gain)


@compiled
def _weigh_turns(
    state: State, block: Block, gain: complex, spread: float, turns: Complexes, chain: Floats
) -> int:
    """Move the chain of turns on to the leader's new gain, and return the likeliest. `chain` counts from that one."""
    history = state.history[0]
    belief, after, slips, fits = state.chain[0], state.chain[1], state.chain[2], state.chain[3]
    predicted = state.banks[history.blocks % 2][_leader(state.rivals[history.blocks % 2])]
    weigh_pilots(block, gain, spread, turns, fits)
    weigh_slips(predicted, math.exp(history.log_power), gain, turns, fits, state.slip_laws, slips)
    best = step(belief, slips, fits, after)
    renumber(after, 0, belief)
    renumber(after, best, chain[0])
    renumber(slips, best - history.turn, chain[1])
    renumber(fits, best, chain[2])
    rule_out(chain[0])
    history.turn = best
    return best


@compiled
def _advance(state: State, laws: Records, block: Block, symmetry: int, size: float, stop: Bits) -> float:
    """Make this block's rivals from the last one's, and return the log of its evidence.

    `size` is the gain's magnitude, to judge by the block's power.
    """
    history = state.history[0]
    now, power, turn = history.blocks % 2, math.exp(history.log_power), _turn(state.history)
    rivals, banks = state.rivals[now], state.banks[now]
    heirs = _Heirs(state.rivals[1 - now], state.banks[1 - now], laws, power)
    for place in range(len(rivals)):
        heirs.rivals[place].score = -math.inf
    leader, expected, doubt = _leader(rivals), complex(size), math.inf
    for place in range(len(rivals)):
        if history.blocks and rivals[place].score > -_HOPELESS:
            predict(banks[place], laws, power, turn)
            mean, variance = moments(banks[place])
            if place == leader:
                expected, doubt = mean, variance
            start = _blend(block, mean, variance)
            _admit(heirs, banks[place], rivals[place].score, climb(block, start, mean, 1 / variance), 0.0)

    # At the true gain, each sample's log likelihood is at least minus a unit exponential variable.
    samples = len(block.y) + (block.pilots > 0)
    # A prediction that is vaguer than the noise may have several peaks within its reach.
    least = _SEARCH if not history.blocks else _GLANCE if doubt > 1 else 1
    for attempt in range(_SEARCH):
        leading = heirs.rivals[_leader(heirs.rivals)]
        fits = leading.score > -samples - 1.5 * math.sqrt(samples)
        if stop[0] or (attempt >= least and fits):
            break
        history.starts += 1
        # No false peak puts so many samples this near to one point each.
        if fits and least == 1 and samples > _MANY and leading.misfit + 10 * leading.doubt < 1.3 * samples:
            break
        start = _start(block, symmetry, size, expected, history.starts)
        _admit(heirs, banks[leader], 0.0, climb(block, start, start, 0.0), _MARGIN)

    if block.pilots and symmetry > 1:
        gain = heirs.rivals[_leader(heirs.rivals)].gain
        start = _slipped(gain, block.pilot_mean, symmetry)
        if pilot_cost(block, start) - pilot_cost(block, gain) < _HOPELESS:
            _admit(heirs, banks[leader], 0.0, climb(block, start, start, 0.0), _MARGIN)

    best = heirs.rivals[_leader(heirs.rivals)].score
    for place in range(len(rivals)):
        heirs.rivals[place].score -= best
    return float(best)


@compiled
def _blend(block: Block, mean: complex, variance: float) -> complex:
    """Return a prediction as the pilots alone would correct it, unless they are far off, as after an impulse."""
    surprise, precision = block.pilot_mean - mean, block.pilots / (block.pilots * variance + 1)
    return mean + surprise * precision * variance if square(surprise) * precision < OUTLYING else mean


@compiled
def _start(block: Block, symmetry: int, size: float, expected: complex, count: int) -> complex:
    """Return the next of a sequence of starts that covers the places where the gain may be."""
    first, second = (count * _STRIDES[0]) % 1, (count * _STRIDES[1]) % 1
    if block.pilots:
        radius = math.sqrt(-math.log(1 - first) / block.pilots)
        return block.pilot_mean + cmath.rect(radius, 2 * math.pi * second)
    # The data cannot tell the symmetric turns apart, so stay with the one nearest to the prediction.
    angle = cmath.phase(expected) + (second - 0.5) * 2 * math.pi / symmetry
    return cmath.rect(size * math.exp((first - 0.5) / math.sqrt(max(len(block.y), 1))), angle)


@compiled
def _slipped(gain: complex, pilot_mean: complex, symmetry: int) -> complex:
    """Return, of the other gains that fit the data exactly as well, the one nearest to the pilots."""
    sector = 2 * math.pi / symmetry
    sectors = cmath.phase(pilot_mean * gain.conjugate()) / sector
    return gain * cmath.rect(1.0, math.copysign(max(round(abs(sectors)), 1) * sector, sectors))


@compiled
def _admit(heirs: _Heirs, bank: Records, score: float, peak: Peak, margin: float) -> None:
    """Add the rival that follows `bank` to `peak`, and keep a place free.

    If it agrees with one that is there, it takes that one's place only if it is better by `margin`.
    """
    rivals = heirs.rivals
    free = _last(rivals)
    new = rivals[free]
    new.score = score + correct(bank, heirs.laws, heirs.power, peak, heirs.banks[free])
    new.gain, new.variance = moments(heirs.banks[free])
    new.misfit, new.doubt = peak.misfit, peak.doubt
    for place in range(len(rivals)):
        other = rivals[place]
        if place != free and square(new.gain - other.gain) < 2 * (new.variance + other.variance):
            if other.score + margin >= new.score:
                new.score = -math.inf
                return
            other.score = -math.inf
    rivals[_last(rivals)].score = -math.inf


@compiled
def _leader(rivals: Records) -> int:
    best = 0
    for place in range(len(rivals)):
        best = place if rivals[place].score > rivals[best].score else best
    return best


@compiled
def _last(rivals: Records) -> int:
    worst = 0
    for place in range(len(rivals)):
        worst = place if rivals[place].score < rivals[worst].score else worst
    return worst


@compiled
def _spread(rivals: Records, turns: Complexes) -> float:
    """Return the mean squared error of the leader's gain over all the rivals, each at its nearest turn."""
    gain, total, error = rivals[_leader(rivals)].gain, 0.0, 0.0
    for place in range(len(rivals)):
        rival = rivals[place]
        if rival.score > -_HOPELESS:
            weight, miss = math.exp(rival.score), math.inf
            for turn in turns:
                miss = min(miss, square(rival.gain * turn - gain))
            total += weight
            error += weight * (rival.variance + miss)
    return error / total


@compiled
def _note_turn(histories: Records, gain: complex) -> None:
    history, keep = histories[0], 1 - 1 / _MEMORY
    turn = gain * history.gain.conjugate() * (1 / (square(gain) + square(history.gain) + 1))
    history.turns = keep * history.turns + turn
    history.turn_scatter = keep**2 * history.turn_scatter + turn.imag**2
    history.gain = gain


@compiled
def _turn(histories: Records) -> complex:
    """Return the carrier's mean turn in a block, if it is three standard errors from none."""
    history = histories[0]
    if history.turns.imag**2 <= 9 * history.turn_scatter:
        return 1 + 0j
    return complex(history.turns * (1 / abs(history.turns)))
