"""Brute force, written from the manual's rules and sharing no code with the library."""

import itertools
import math
from fractions import Fraction

import numpy as np


def ordered_corrections(llr, order):
    """Every correction in query order, with exact arithmetic."""
    free = [i for i, value in enumerate(llr) if math.isfinite(value)]
    if order != "hard":
        free.sort(key=lambda i: abs(llr[i]))
    sizes = [Fraction(abs(float(llr[i]))) for i in free]
    offset, half = 0, (len(free) + 1) // 2
    if order == "orb1" and half > 1:
        slope = (sizes[half - 1] - sizes[0]) / (half - 1)
        offset = max(math.floor(sizes[0] / slope - Fraction(1, 2)), 0) if slope else 10**9
    costs = {"ml": sizes, "hard": [1] * len(free)}.get(order, [r + 1 + offset for r in range(len(free))])
    subsets = [s for w in range(len(free) + 1) for s in itertools.combinations(range(len(free)), w)]
    subsets.sort(key=lambda subset: sum(costs[i] for i in subset))
    rows = np.zeros((len(subsets), len(llr)), dtype=np.uint8)
    for row, subset in zip(rows, subsets, strict=True):
        row[[free[i] for i in subset]] = 1
    return rows


def first_codeword(parity_check, hard_decision, corrections):
    """The first word that passes every check and its rank, or the hard decision and 0."""
    words = corrections ^ hard_decision
    passes = np.flatnonzero(~(words.astype(int) @ np.transpose(parity_check) % 2).any(axis=1))
    return (words[passes[0]], passes[0] + 1) if passes.size else (hard_decision, 0)
