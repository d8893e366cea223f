"""Quick trial decodings of a few of a capture's blocks, which show what the code makes of a reading of it."""

import numpy as np
from numpy.typing import ArrayLike

from softgrand._checks import Floats, Integers
from softgrand.codes import LinearCode
from softgrand.codes.product import ProductCode
from softgrand.decoding import GCD, Decoding

_VALUES = 2**14
_BUDGET = 1000


def plain_blocks(
    code: LinearCode, values: Floats, syndrome: ArrayLike | None
) -> tuple[LinearCode, Floats, Floats]:
    """Return a linear code, its blocks, and the signs by which they must be multiplied to be words of it.

    A product stands for the code of its rows, which is short enough for any decoder.
    """
    shift = code.offset if syndrome is None else code.word_with(syndrome)
    signs = np.broadcast_to(1.0 - 2 * shift, values.shape)
    while isinstance(code, ProductCode):
        code = code.row_code
    return code.linear, values.reshape(-1, code.n), signs.reshape(-1, code.n)


def some_of(blocks: Floats) -> Integers:
    """Return the numbers of evenly spaced blocks, as many as a trial takes."""
    count = min(len(blocks), _VALUES // blocks.shape[1])
    return np.linspace(0, len(blocks) - 1, count).round().astype(np.int64)


def trial(code: LinearCode, llr: Floats, soft: bool = False) -> tuple[Floats, Decoding]:
    """Return the sum of the magnitudes that each block's correction overrules, and the result."""
    result = GCD(budget=_BUDGET)(code, llr, soft, workers=1)
    return np.where(result.codeword != (llr < 0), np.abs(llr), 0).sum(axis=1), result
