"""Decoding from LLRs, in the four built-in orders."""

import numpy as np

from softgrand import _checks as check
from softgrand._checks import Bits, Floats, Integers
from softgrand._compiled import run_in_threads
from softgrand.codes import LinearCode
from softgrand.decoding.result import chance_correct
from softgrand.orders import additive


def decode_llrs(
    code: LinearCode, llrs: Floats, order: int, budget: int | None, soft: bool, workers: int | None
) -> tuple[Bits, Integers, Floats | None]:
    """Return the words, ranks and soft output of a batch."""
    checks = code.n - code.k
    packed = additive.tags_of(code.columns, checks), code.columns, checks
    limit, table = min(budget or additive.MAX_RANK, additive.MAX_RANK), additive.partition_table()
    words, ranks = np.empty(llrs.shape, dtype=np.uint8), np.zeros(len(llrs), dtype=np.int64)
    evidence = np.zeros((len(llrs) if soft else 0, 3))

    def piece(first: int, last: int, stop: Bits) -> None:
        step = 2**21 // code.n  # Input of another type or layout is converted this many rows at a time.
        for start in range(first, last, step):
            part = slice(start, min(start + step, last))
            rows = np.require(llrs[part], np.float64, ["C", "A"]).view()
            rows.flags.writeable = False  # So that one compiled version serves every input.
            outputs = words[part], ranks[part], evidence[part]
            additive.decode_blocks(additive.workspace(), rows, order, packed, limit, table, *outputs, stop)

    run_in_threads(piece, len(llrs), workers)
    if (ranks == additive.NOT_A_NUMBER).any():
        check.floats("llr", llrs)
    return words, ranks, chance_correct(evidence[:, 0], ranks, *evidence.T[1:]) if soft else None
