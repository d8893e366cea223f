"""How many guesses the matched order needs to reach the true correction. Results are in bits."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from softgrand import _checks as check
from softgrand._checks import Floats
from softgrand.channels import GGN

_LN2 = math.log(2)


class Bounds(NamedTuple):
    """A lower and an upper bound on the log of a moment of the rank."""

    low: Floats
    high: Floats


def renyi_entropy(channel: GGN, order: float = 0.5) -> float:
    """Return Arimoto's conditional Rényi entropy of a bit given its sample, for an order from 0.01 to 1.

    Order 1 gives Shannon's entropy. One minus the entropy of order 1/2 is the cutoff rate.

    >>> import softgrand as sg
    >>> from softgrand.theory.guesswork import renyi_entropy
    >>> round(renyi_entropy(sg.GGN.awgn(ebn0_db=3, rate=0.5)), 3)
    0.453
    """
    order = check.real("order", order, 0.01, 1)
    if order > 1 - 1e-8:
        return channel.entropy()

    def excess(magnitudes: Floats) -> Floats:
        return np.expm1(_log_norm(channel.llr(magnitudes), order))

    return order / (1 - order) * math.log1p(channel.expect(excess)) / _LN2


def guesswork_bounds(llr: ArrayLike, moment: float = 1.0) -> Bounds:
    """Return Arıkan's bounds on log2 of the mean of rank ** moment, for each block of true LLRs.

    The mean is over the true correction, given the LLRs. The bounds lie `moment * log2(1 + n ln 2)` apart.

    >>> from softgrand.theory.guesswork import guesswork_bounds
    >>> [round(float(2**bound), 2) for bound in guesswork_bounds([0.5, -1.2, 2.0, 3.1])]
    [2.23, 8.41]
    """
    moment = check.positive("moment", moment, most=99)
    values = check.floats("llr", check.llrs("llr", llr))
    check.blocks("llr", values)
    high = _log_norm(np.abs(values), 1 / (1 + moment)).sum(axis=-1) / _LN2
    return Bounds(high - moment * math.log2(1 + values.shape[-1] * _LN2), high)


def _log_norm(reliability: Floats, order: float) -> Floats:
    """Return ln (p^order + (1 - p)^order)^(1 / order), for a bit that is wrong with chance p."""
    return np.log1p(np.exp(-order * reliability)) / order - np.log1p(np.exp(-reliability))
