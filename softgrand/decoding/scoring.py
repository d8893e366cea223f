"""What a decoder asks of a law besides its order: each bit's own LLR, and the probabilities of given words."""

from typing import Any

import numpy as np

from softgrand import _checks as check
from softgrand._checks import Bits, Floats, Integers
from softgrand._threads import restartable, run_in_threads
from softgrand.laws import MixtureLaw

_MOST_BYTES = 2**22  # Of corrections at a time.
_ROUNDING = 1e-11  # In a sum of probabilities.


def marginals_of(law: Any) -> Floats:
    """Return the law's `marginal_llr()` as rows, or else the LLRs that its single flips imply."""
    if type(law) is MixtureLaw:  # Its hard decision may take a search.
        return np.atleast_2d(law.marginal_llr())
    hard = check.bits("hard_decision", law.hard_decision)
    if hasattr(law, "marginal_llr"):
        llrs = check.floats("marginal_llr", law.marginal_llr())
        if llrs.shape != hard.shape:
            raise ValueError(f"marginal_llr must return shape {hard.shape}, not {llrs.shape}")
        return np.atleast_2d(llrs)
    n = hard.shape[-1]
    flips, step = np.eye(n + 1, n, -1, dtype=np.uint8), max(_MOST_BYTES // max(hard.size, 1), 1)
    pieces = (flips[start : start + step] for start in range(0, n + 1, step))
    logs = np.hstack([log_prob_of(law, np.broadcast_to(p, (*hard.shape[:-1], *p.shape))) for p in pieces])
    if np.isinf(logs[..., 0]).any():
        raise ValueError("soft output needs marginal_llr() of an order that rules out the hard decision")
    return np.atleast_2d((logs[..., :1] - logs[..., 1:]) * (1.0 - 2.0 * hard))


def log_prob_of(law: Any, corrections: Bits) -> Floats:
    """Return `law.log_prob(corrections)`, held to its shape."""
    logs = check.floats("log_prob", law.log_prob(corrections))
    if logs.shape != corrections.shape[:-1]:
        raise ValueError(f"log_prob must return shape {corrections.shape[:-1]}, not {logs.shape}")
    return logs


def log_unlisted(log_masses: Floats) -> Floats:
    """Return the log of what each row's probabilities lack of 1, rounded up."""
    return np.log(np.maximum(-np.expm1(np.logaddexp.reduce(log_masses, axis=1)), 0) + _ROUNDING)


def log_probs(law: Any, blocks: Integers, words: Bits, workers: int | None) -> Floats:
    """Return the law's log probability of each word in the lists of some blocks."""
    if type(law) is MixtureLaw:

        def score() -> Floats:
            logs = np.empty(words.shape[:2])

            def piece(first: int, last: int, stop: Bits) -> None:
                logs[first:last] = law._word_log_probs(blocks[first:last], words[first:last], stop)

            run_in_threads(piece, len(blocks), workers)
            return logs

        return restartable(score)
    # Any other law scores all its blocks at once.
    hard = check.bits("hard_decision", law.hard_decision)
    rows, logs = np.atleast_2d(hard), np.empty(words.shape[:2])
    step = max(_MOST_BYTES // max(rows.size, 1), 1)
    for first in range(0, words.shape[1], step):
        part = words[:, first : first + step]
        flips = np.zeros((len(rows), *part.shape[1:]), dtype=np.uint8)
        flips[blocks] = part ^ rows[blocks, None]
        scores = log_prob_of(law, flips if hard.ndim > 1 else flips[0])
        logs[:, first : first + step] = np.atleast_2d(scores)[blocks]
    if (logs > 1e-6).any():
        raise ValueError("log_prob must be normalised, but it gives a probability above 1")
    return logs
