"""Bounds on how many corrections are cheaper than a score, in a time that does not grow with their number."""

import math

import numpy as np

from softgrand._checks import Floats
from softgrand._compiled import compiled


@compiled
def count_sets(
    costs: Floats, score: float, rounds_up: bool, old: Floats, new: Floats, enough: float
) -> float:
    """Count the sets of `costs`, which rise, on a grid that divides the score among the cells of `old` and `new`.

    Costs that are rounded up give a lower bound on the sets that are cheaper than the score. Rounded down, they
    give an upper bound on those that are no dearer. Counting stops once it is past `enough`.
    """
    cells = len(old)
    scale = (cells - 0.5) / score
    for cell in range(np.uint64(cells)):
        old[cell] = 1.0  # The sets whose rounded costs add up to this cell at most.
    for cost in costs:
        if cost > score or old[cells - 1] > enough:
            break
        step = np.uint64(math.floor(cost * scale) + rounds_up)
        for cell in range(step):
            new[cell] = old[cell]
        for cell in range(np.uint64(cells) - step):
            new[step + cell] = old[step + cell] + old[cell]
        old, new = new, old
    return float(old[cells - 1])
