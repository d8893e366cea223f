"""What a decoder returns, and the formula for its soft output."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from softgrand._checks import Bits, Floats, Integers


@dataclass(frozen=True, eq=False)
class Decoding:
    """The result for one block, or for a batch with one entry or row a block.

    Attributes:
        codeword: The accepted word, or the hard decision if the block was abandoned.
        message: The message that this word carries.
        queries: The rank of the accepted correction. If abandoned, the budget, or 0 without one.
        abandoned: Whether no codeword was found within the budget.
        p_correct: The estimated chance that the word is right, with `soft=True`. Otherwise None.
    """

    codeword: Bits
    message: Bits
    queries: Any
    abandoned: Any
    p_correct: Any = None


def assemble(
    words: Bits, messages: Bits, ranks: Integers, budget: int | None, p_correct: Floats | None
) -> Decoding:
    """Return the result for a batch in which rank 0 marks an abandoned block."""
    abandoned = ranks == 0
    ranks[abandoned] = budget or 0
    if p_correct is not None:
        p_correct[abandoned] = 0
    return Decoding(words, messages, ranks, abandoned, p_correct)


def chance_correct(rest: Floats, ranks: Integers, n: ArrayLike, k: ArrayLike) -> Floats:
    """Return 1 / (1 + rest (2^k - 1) / (2^n - rank)), where `rest` is unqueried over accepted mass."""
    length, dimension = np.asarray(n, dtype=float), np.asarray(k, dtype=float)
    untried = 1 - ranks * np.exp2(-length)
    rivals = np.exp2(dimension - length) - np.exp2(-length)
    with np.errstate(all="ignore"):
        return np.where((untried > 0) & (rivals > 0), 1 / (1 + rest * rivals / untried), 1.0)
