"""The posterior of a memoryless channel."""

import numpy as np
from numpy.typing import ArrayLike

from softgrand import _checks as check
from softgrand._checks import Floats, Integers
from softgrand.laws.enumeration import all_corrections, ranks_of


class ProductLaw:
    """The law under which each bit flips independently, with log odds `abs(llr)` against."""

    def __init__(self, llr: ArrayLike) -> None:
        self.llr = check.floats("llr", llr)
        check.blocks("llr", self.llr)
        self.n = self.llr.shape[-1]
        self.hard_decision = (self.llr < 0).astype(np.uint8)

    def log_prob(self, corrections: ArrayLike) -> Floats:
        """Return the natural log of each correction's probability."""
        flips = check.bits("corrections", corrections)
        check.blocks("corrections", flips, self.n)
        cost = np.abs(self.llr)
        return -np.where(flips, cost, 0).sum(axis=-1) - np.log1p(np.exp(-cost)).sum(axis=-1)

    def rank(self, correction: ArrayLike) -> Integers:
        """Return the place of a correction in the order, counted from 1."""
        flips = check.bits("correction", correction)
        check.blocks("correction", flips, self.n)
        by_reliability = np.argsort(np.abs(self.llr), kind="stable")
        listed = all_corrections(self.n)[:, np.argsort(by_reliability)]
        table = np.empty(len(listed), dtype=np.int64)
        table[listed @ 2 ** np.arange(self.n)] = ranks_of(self.log_prob(listed))
        return table[flips @ 2 ** np.arange(self.n)]
