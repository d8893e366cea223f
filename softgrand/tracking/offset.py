"""A causal estimate of a DC offset, which stays at exactly zero until the samples rule that out.

The latest window of samples that shows two heaps gives a measurement. Kalman filters for several speeds of drift
take it in, and compete with "no offset" by how well they predicted it.
"""

import math
import warnings
from typing import NamedTuple

import numpy as np

from softgrand._checks import MAX_LENGTH, Floats, Integers
from softgrand._compiled import compiled
from softgrand.tracking.heaps import FAIR_SHARE, dip, flatness, locate, refine

_WINDOW, _LONGEST = 128, 8192
_FIRST_LOOK, _LOOK = 48, 96  # The new samples that are worth a look.
# Each filter's random step in one window, over the amplitude.
_DRIFTS = (1e-4, 2e-3, 0.01, 0.04)
# No model falls further behind the best than this many nats, and "no offset" starts that far ahead.
_LEAD = 12.0
_JUMP = 4.0  # A measurement that is this many standard errors from a filter restarts it.
# Dips or flatness, in standard errors: for heaps where they were expected, for others, and for a lasting claim.
_EXPECTED, _UNEXPECTED, _RADICAL = 2.5, 4.0, 5.0
_LARGE = 0.5  # An offset of this many amplitudes makes nonsense of the blocks that are read without it.
# Misses are averaged over this many measurements, and a mean square of this, over the amplitude's, is large.
_SLOW, _RESTLESS = 16, 0.02
_HELD, _FRESH, _PENDING, _LOOKS, _HEARD, _EASY, _LATE = range(7)
_MEAN, _TAKEN, _MEAN_MISS, _MODEL_MISS, _UNRULY = range(5)


class State(NamedTuple):
    """All is in the units of the samples. Of the models, the first holds still at the usual offset."""

    recent: Floats  # The latest samples, then scratch.
    # Samples held, since the last look, and since the last measurement; looks since then; all samples;
    # the looks that may yet start from the last measurement; and the samples that may have missed a large offset.
    counts: Integers
    means: Floats
    errors: Floats
    scores: Floats
    last: Floats  # The middle and the amplitude of the last measurement.
    # The mean of the latest measurements, and how many it has; the squared misses of that and of the best model;
    # and for how many measurements the model's have been little the less.
    slow: Floats


class OffsetTracker:
    """Follows an offset of any size, which may step or drift. Bits that are all alike leave it where it is."""

    def __init__(self, usual: float = 0.0, *, warn: bool = False) -> None:
        self._warn = warn
        models = 1 + len(_DRIFTS)
        scores = np.where(np.arange(models), -_LEAD, 0.0)
        self._state = State(
            np.zeros(_LONGEST + 2048),
            np.zeros(7, np.int64),
            np.full(models, usual),
            np.zeros(models),
            scores,
            np.zeros(2),
            np.zeros(5),
        )

    def update(self, rows: Floats) -> Floats:
        """Take blocks in time order, with NaN for erasures, and return the offset of each."""
        offsets, counts = np.empty(len(rows)), self._state.counts
        _follow(np.require(rows, float, ["C", "W"]), self._state, offsets)
        if self._warn and counts[_LATE] > rows.shape[1]:
            self._warn = False
            warnings.warn(
                f"a large offset has shown late. Up to {counts[_LATE]:,} samples were read without it, and their "
                "words may be wrong whatever their p_correct",
                stacklevel=2,
            )
        counts[_LATE] = 0
        return offsets

    def look_ahead(self, rows: Floats) -> None:
        """Before the first blocks, read them backwards. If they open with a large offset, start from that."""
        if len(rows) > 1 and not self._state.counts[_HEARD]:
            scout = OffsetTracker()
            first = scout.update(rows[: max(_LONGEST // rows.shape[1], 2)][::-1])[-1]
            if abs(first) > _LARGE * scout._state.last[1]:
                self._state = scout._state
                self._state.counts[_LATE] = 0


def offsets_of(rows: Floats, usual: float = 0.0) -> Floats:
    """Return the offset of each sample of a whole recording. A first pass backwards finds where it starts."""
    length = rows.shape[1] if rows.shape[1] <= MAX_LENGTH else _WINDOW
    blocks = np.pad(rows.ravel(), (0, -rows.size % length), constant_values=np.nan).reshape(-1, length)
    tracker = OffsetTracker(usual)
    tracker.update(blocks[: 8 * _LONGEST // length][::-1])
    return tracker.update(blocks).repeat(length)[: rows.size].reshape(rows.shape)


@compiled
def _follow(rows: Floats, state: State, offsets: Floats) -> None:
    recent, counts, room = state.recent, state.counts, len(state.recent) - 512
    for block in range(len(rows)):
        for value in rows[block]:
            if counts[_HELD] == room:
                for i in range(_LONGEST):
                    recent[i] = recent[room - _LONGEST + i]
                counts[_HELD] = _LONGEST
            recent[counts[_HELD]] = value
            for count in (_HELD, _FRESH, _PENDING, _HEARD):
                counts[count] += not math.isnan(value)
        if counts[_FRESH] >= (_FIRST_LOOK if counts[_FRESH] == counts[_HEARD] else _LOOK):
            _look(state, recent[: counts[_HELD]], recent[room:])
        offsets[block] = _chosen(
            state, recent[max(counts[_HELD] - max(rows.shape[1], 32), 0) : counts[_HELD]]
        )


@compiled
def _chosen(state: State, block: Floats) -> float:
    """Return the best model's offset. One that keeps jumping may be stale, so it must fit far better than its mean."""
    held, slow, amplitude = state.means[_best(state)], state.slow[_MEAN], state.last[1]
    if state.slow[_UNRULY] < 2:  # A single step gives 1.
        return float(held)
    slow, gain = state.means[0] if abs(slow - state.means[0]) < 0.2 * amplitude else slow, 0.0
    for value in block:
        gain += (abs(value - slow) - amplitude) ** 2 - 3 * (abs(value - held) - amplitude) ** 2
    return float(held if gain > 0 else slow)


@compiled
def _best(state: State) -> int:
    best = 0
    for model in range(len(state.scores)):
        best = model if state.scores[model] > state.scores[best] else best
    return best


@compiled
def _look(state: State, samples: Floats, picks: Floats) -> None:
    """Measure in the newest samples. Failing that, try twice as many every second time, and so on."""
    counts, span = state.counts, 1
    fresh, counts[_FRESH] = min(counts[_FRESH], _LONGEST), 0
    counts[_LOOKS] += 1
    if counts[_EASY] > 0:  # Heaps that are where they were need no search.
        counts[_EASY] -= 1
        if _measure(state, samples[-fresh:], state.last[0], state.last[1], 0.0, 0.0, _UNEXPECTED):
            return
    counts[_EASY] = 0
    while counts[_LOOKS] % span == 0 and span * fresh <= _LONGEST:
        window, span = samples[-min(span * fresh, counts[_PENDING]) :], 2 * span
        middle, amplitude, step, clipped = locate(window, picks)
        if amplitude > 0 and _measure(state, window, middle, amplitude, step, clipped, 0.0):
            counts[_EASY] = 15 * (step < amplitude / 16 and clipped == 0)
            return


@compiled
def _measure(
    state: State, window: Floats, middle: float, amplitude: float, step: float, clipped: float, least: float
) -> bool:
    """Learn from a window, if it has heaps near those given, and a dip at least as deep as `least` between them."""
    counts, held = state.counts, state.means[_best(state)]
    is_near = abs(middle - held) < 0.6 * amplitude
    depth, share, mixing = dip(window, middle, amplitude, step, is_near)
    if not (is_near or mixing > 0.6):
        return False
    needed = max(least, _least_depth(state, amplitude, share, is_near))
    if depth <= needed and (
        least
        or clipped > 0.1
        or share <= 1.5 * FAIR_SHARE
        or not (is_near or _is_plausible(state, middle - held, amplitude))
        or flatness(window, middle, amplitude) < max(needed, _UNEXPECTED)
    ):
        return False
    # Clip both heaps at the nearer rail, so that neither is pushed in further than the other.
    centre, above, below = held if is_near else middle, 0.0, 0.0
    for value in window[: len(window) * (clipped > 0.03)]:
        above, below = max(above, value - centre), max(below, centre - value)
    rough = amplitude
    middle, error, amplitude = refine(window, middle, amplitude, centre, min(above, below) or math.inf)
    if not error < amplitude / 4:
        if is_near or depth > needed:
            return False
        middle, error, amplitude = (
            window.mean(),
            rough / 20,
            rough,
        )  # Far better than an offset that is far off.
    if abs(middle - held) > _LARGE * amplitude:
        counts[_LATE] = max(counts[_LATE], counts[_PENDING])
    _note_misses(state.slow, middle, held, amplitude)
    # A window that was the only one of many to pass is likely to be a freak.
    error *= math.sqrt(1 + math.log(counts[_PENDING] / len(window)))
    # Clipping, or a gain that moves, biases the measurement, above all if the heaps are unequal.
    _learn(state, middle, error, amplitude, ((1 - 2 * share) * (0.04 + clipped) + 0.15 * clipped) * amplitude)
    counts[_PENDING] = counts[_LOOKS] = 0
    return True


@compiled
def _is_plausible(state: State, shift: float, amplitude: float) -> bool:
    """Return whether a flat top that is far from the offset is likelier two heaps than bits that are all alike."""
    is_like = 0.75 < (state.last[1] or 1.0) / amplitude < 1.33
    if state.last[1]:
        return is_like
    return state.counts[_HEARD] <= _LONGEST and (is_like or abs(abs(shift) - 1) > 0.25)


@compiled
def _least_depth(state: State, amplitude: float, share: float, is_near: bool) -> float:
    if share <= FAIR_SHARE or not (is_near or 0.75 < state.last[1] / amplitude < 1.33):
        # At the start there have been few looks, and so few chances to be fooled.
        return _UNEXPECTED if state.counts[_HEARD] <= 4 * _WINDOW else _RADICAL
    return _EXPECTED if state.counts[_PENDING] <= 4 * _WINDOW else _UNEXPECTED


@compiled
def _note_misses(slow: Floats, middle: float, held: float, amplitude: float) -> None:
    for place, guess in ((_MEAN_MISS, slow[_MEAN]), (_MODEL_MISS, held)):
        miss = min(abs(middle - guess) / amplitude, 4.0) if slow[_TAKEN] else 0.0
        slow[place] += (miss**2 - slow[place]) / _SLOW
    slow[_UNRULY] = (slow[_UNRULY] + 1) * (slow[_MODEL_MISS] > max(0.6 * slow[_MEAN_MISS], _RESTLESS))
    slow[_TAKEN] = min(slow[_TAKEN] + 1, 2 * _SLOW)
    slow[_MEAN] += (middle - slow[_MEAN]) / slow[_TAKEN]


@compiled
def _learn(state: State, middle: float, error: float, amplitude: float, slack: float) -> None:
    means, errors, scores = state.means, state.errors, state.scores
    elapsed = math.sqrt(state.counts[_PENDING] / _WINDOW)
    scores[0] -= min(max(abs(middle - means[0]) - slack, 0) / error, 1e3) ** 2 / 2
    for model in range(1, len(means)):
        before = errors[model] if state.last[1] else 0.1 * amplitude
        before = math.hypot(before, _DRIFTS[model - 1] * elapsed * amplitude)
        spread = math.hypot(before, error)
        surprise = abs(middle - means[model]) / spread
        scores[model] -= min(surprise, _JUMP) ** 2 / 2 + min(math.log(spread / error), _LEAD)
        if surprise < _JUMP:
            means[model] += (before / spread) ** 2 * (middle - means[model])
            errors[model] = before / spread * error
        else:
            means[model], errors[model] = middle, error
    top, state.last[0], state.last[1] = scores[_best(state)], middle, amplitude
    for model in range(len(scores)):
        scores[model] = max(scores[model] - top, -_LEAD)
