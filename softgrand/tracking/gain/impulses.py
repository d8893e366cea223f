"""Finding impulses that the tracker was not told of, so that a sample that was hit is not trusted.

A running sum of the samples that lie far from every point raises the alarm. While it lasts, expectation-maximisation
fits a Gaussian background and Gaussian impulses, a block at a time. Gaussian noise never gets that far.
"""

import math

import numpy as np

from softgrand._checks import Floats, Integers
from softgrand._compiled import compiled
from softgrand.channels.complex_noise import Complexes
from softgrand.tracking.gain.bank import Records
from softgrand.tracking.gain.peaks import square

# A block's worst squared miss adds its excess over `_FAR` to the sum, and each sample drains it a little.
_FAR, _DRAIN, _ALARM, _FULL = 7.0, 0.003, 18.0, 100.0
# The samples behind the fit: at its start or after the level has moved, and at most.
_LEAST_WEIGHT, _MEMORY = 100.0, 8000.0

# The variances are multiples of the tracker's level, which takes in part of the impulses.
FIT = np.dtype([(name, float) for name in ("alarm", "level", "weight", "share", "quiet", "loud")])


@compiled
def find_impulses(
    fits: Records,
    points: Complexes,
    y: Complexes,
    counts: Integers,
    gains: Complexes,
    levels: Floats,
    out: Floats,
) -> None:
    """Give each block's share of impulses and their variance over the background's, and move its level to that."""
    fit = fits[0]
    for block in range(len(y)):
        samples, gain, level = y[block][: counts[block]], gains[block], levels[block]
        worst, missed = 0.0, 0
        for sample in samples:
            nearest = _nearest(sample, gain, points) / level
            worst, missed = max(worst, nearest), missed + (nearest > _FAR)
        if 2 * missed < len(samples):  # Otherwise the gain or the level is at fault.
            fit.alarm = min(max(fit.alarm + max(worst - _FAR, 0) - _DRAIN * len(samples), 0), _FULL)
        if fit.alarm <= (0 if fit.share else _ALARM):
            fit.share = 0.0
            continue
        if not fit.share:
            fit.share, fit.quiet, fit.loud, fit.weight = 0.01, 1.0, 30.0, _LEAST_WEIGHT
        if abs(math.log(level) - fit.level) > 0.2:
            fit.weight = _LEAST_WEIGHT
        fit.level = math.log(level)
        _refit(fits, points, samples, gain, level)
        out[block, 0], out[block, 1], levels[block] = fit.share, fit.loud / fit.quiet, level * fit.quiet


@compiled
def _nearest(sample: complex, gain: complex, points: Complexes) -> float:
    least = math.inf
    for point in points:
        least = min(least, square(sample - gain * point))
    return least


@compiled
def _refit(fits: Records, points: Complexes, samples: Complexes, gain: complex, level: float) -> None:
    fit = fits[0]
    hits, loud_sum = fit.weight * fit.share, fit.weight * fit.share * fit.loud
    quiet_sum, total = (fit.weight - hits) * fit.quiet, fit.weight + len(samples)
    for sample in samples:
        nearest = _nearest(sample, gain, points) / level
        quiet = loud = quiet_power = loud_power = 0.0
        for point in points:
            miss = square(sample - gain * point) / level
            if_loud, if_quiet = (miss - nearest) / fit.loud, miss / fit.quiet - nearest / fit.loud
            if if_loud < 10:
                density = fit.share / fit.loud * math.exp(-if_loud)
                # One wild sample must not make all later impulses seem as wild.
                loud, loud_power = loud + density, loud_power + density * min(miss, 10 * fit.loud)
            if if_quiet < 12:
                density = (1 - fit.share) / fit.quiet * math.exp(-if_quiet)
                quiet, quiet_power = quiet + density, quiet_power + density * miss
        hits += loud / (quiet + loud)
        loud_sum += loud_power / (quiet + loud)
        quiet_sum += quiet_power / (quiet + loud)
    fit.share = min(max(hits / total, 1e-4), 0.5)
    fit.quiet = max(quiet_sum / (total - hits), 1e-6)
    fit.loud = max(loud_sum / hits, 4 * fit.quiet)
    # The early blocks were weighed by a poor fit, so the weight grows more slowly than the samples come.
    fit.weight = min(fit.weight + len(samples) / 8, _MEMORY)
