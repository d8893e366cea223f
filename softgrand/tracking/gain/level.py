"""Finding the level of the noise, when the samples contradict the one that the tracker holds.

Cheap running sums (Page's CUSUM) raise an alarm. The recent blocks are then tracked afresh at other levels, and the
level moves only if their evidence is decisive. So a noise that was told rightly stays exactly as it was told.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
import scipy

from softgrand._checks import Floats
from softgrand._compiled import compiled
from softgrand.tracking.gain.bank import Records

# A search looks at the last blocks that hold this many samples, which fix the level to about 3%.
WINDOW = 1024
# The nats of evidence that raise an alarm, that move the level, and that keep it from the told one.
_ALARM, _DECISIVE, _SLIGHT = 15.0, 12.0, 3.0
# An alarm that comes to nothing doubles its threshold, which then relaxes over this many blocks.
_RELAXING = 2000
# Samples that lie among several points say little about too high a level, so much such doubt is itself an alarm.
_USUAL_DOUBT = 0.25

# The sums are for more noise, for less, and for doubt.
ALARM = np.dtype([("sum", float), ("blocks", np.int64), ("patience", float)])


def fresh_alarms() -> Records:
    """Return sums that are quick to raise an alarm, as nothing has confirmed the level yet."""
    return np.array([(0, 0, 0.25)] * 3, ALARM)


@compiled
def first_alarm(alarms: Records, blocks: Records) -> tuple[int, int]:
    """Read blocks up to an alarm. Return how many were read, and how many lie behind the alarm, or 0 without one."""
    for index in range(len(blocks)):
        block, behind = blocks[index], 0
        for kind in range(3):
            alarm = alarms[kind]
            if kind == 2:
                alarm.sum += block.doubt - _USUAL_DOUBT * block.samples
            else:
                slight, large = (0.8, 0.4) if kind else (1.25, 2.5)
                alarm.sum += max(
                    _log_ratio(block.misfit, block.samples, slight),
                    _log_ratio(block.misfit, block.samples, large),
                )
            alarm.blocks += 1
            alarm.patience += (1 - alarm.patience) / _RELAXING
            if alarm.sum > _ALARM * alarm.patience:
                alarm.patience *= 2
                behind = min(behind, alarm.blocks) if behind else alarm.blocks
            elif alarm.sum > 0 or kind == 2:  # Clear blocks vouch for the level through later fades.
                continue
            alarm.sum, alarm.blocks = 0.0, 0
        if behind:
            return index + 1, behind
    return len(blocks), 0


@compiled
def _log_ratio(misfit: float, samples: float, factor: float) -> float:
    """Return the log likelihood ratio of `factor` times the noise, from the sum of the squared residuals."""
    return misfit * (1 - 1 / factor) - samples * math.log(factor)


def best_level(evidence: Callable[[float], float], held: float, least: float, *, is_refit: bool) -> float:
    """Return the level to go on with, as a multiple of the told one. A refit needs no decisive evidence."""
    tried: dict[float, float] = {}

    @cache
    def loss(log_level: float) -> float:
        tried[log_level] = -evidence(math.exp(log_level))
        return tried[log_level]

    start, floor = math.log(held), math.log(min(least, held))
    loss(start)
    for direction in (1, -1):
        place, stride = start, 0.25
        # Far above the true level the evidence is nearly flat, so only a clear fall ends the walk.
        while loss(place) < min(tried.values()) + _DECISIVE and (direction > 0 or place > floor):
            place, stride = max(place + direction * stride, floor), min(2 * stride, 1.0)
    if not is_refit and loss(start) - min(tried.values()) < _DECISIVE / 2:
        return held
    places: Floats = np.sort(list(tried))
    index = int(np.argmin([tried[place] for place in places]))
    bounds = places[max(index - 1, 0)], places[min(index + 1, len(places) - 1)]
    scipy.optimize.minimize_scalar(loss, bounds=bounds, method="bounded", options={"xatol": 0.03})
    best = min(tried, key=tried.__getitem__)
    if not is_refit and loss(start) - loss(best) < _DECISIVE:
        return held
    return 1.0 if loss(0.0) - loss(best) < _SLIGHT else math.exp(best)
