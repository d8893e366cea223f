"""List codewords by a law's per-bit LLRs, and choose among them by the law itself."""

import math
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from softgrand import _checks as check
from softgrand._checks import Bits, Floats, Integers
from softgrand._parts import setting
from softgrand._threads import restartable, run_in_threads
from softgrand.codes import LinearCode
from softgrand.decoding.built_in import UNSTATED, Budget, BuiltIn, Request, budget_or_unstated
from softgrand.decoding.gcd import GCD
from softgrand.decoding.lists import list_decoding
from softgrand.decoding.result import Decoding
from softgrand.laws import MixtureLaw, ProductLaw

# Without `list_size`, every block gets the short list, and a doubtful one then gets the long list.
_SHORT, _LONG, _MOST_DOUBT = 3, 32, 0.3
# At a low rate the runners-up take long to find and rarely win, so the short list gets only so many queries.
_SHORT_BUDGET = 2000
_MOST_BYTES = 2**22  # Of candidates at a time.
_ROUNDING = 1e-11  # In a sum of probabilities.
_NEEDED = "hard_decision", "marginal_llr", "log_prob"


@dataclass
class Shortlist(BuiltIn):
    """The decoder `"shortlist"`. Its lists come from `gcd`, and `budget` limits each of them."""

    budget: Budget = setting(budget_or_unstated, UNSTATED)

    name = "shortlist"
    has_lists = True

    def __call__(self, code: LinearCode, llr: Any, *arguments: Any, **keywords: Any) -> Decoding:
        if type(llr) is MixtureLaw:
            llr = llr._without_search()
        elif hasattr(llr, "marginal_llr") and not hasattr(llr, "corrections"):  # This decoder needs none.
            self.check_law(llr)
            llr = SimpleNamespace(corrections=None, **{name: getattr(llr, name) for name in _NEEDED})
        return super().__call__(code, llr, *arguments, **keywords)

    def check_law(self, law: Any) -> None:
        if type(law) not in (MixtureLaw, ProductLaw):
            for name in _NEEDED:
                if not hasattr(law, name):
                    raise ValueError(
                        f"shortlist needs a law with {name}: add it, or choose the decoder grand"
                    )

    def from_llrs(self, code: LinearCode, llrs: Floats, request: Request) -> Decoding:
        """If the bits are independent, the list is in the law's order already."""
        return GCD(budget=self.limit).from_llrs(code, llrs, request)

    def from_law(self, code: LinearCode, law: Any, request: Request) -> Decoding:
        check.blocks("the law", check.bits("hard_decision", law.hard_decision), code.n)
        llrs = check.floats("marginal_llr", law.marginal_llr())
        if llrs.shape != (shape := np.shape(law.hard_decision)):
            raise ValueError(f"marginal_llr must return shape {shape}, not {llrs.shape}")
        llrs = np.atleast_2d(llrs)
        blocks = np.arange(len(llrs))
        if request.list_size:
            return self._choose(code, law, llrs, blocks, request, self.limit)[0]

        words, queries = np.empty(llrs.shape, dtype=np.uint8), np.zeros(len(llrs), dtype=np.int64)
        chances, (abandoned, proved) = np.empty(len(llrs)), np.empty((2, len(llrs)), dtype=np.bool_)
        for size, limit in ((_SHORT, min(self.limit or _SHORT_BUDGET, _SHORT_BUDGET)), (_LONG, self.limit)):
            is_open, step = np.zeros(len(llrs), dtype=np.bool_), max(_MOST_BYTES // (size * code.n), 1)
            for first in range(0, len(blocks), step):
                part = blocks[first : first + step]
                found, is_open[part] = self._choose(
                    code, law, llrs[part], part, request._replace(list_size=size), limit
                )
                words[part], chances[part] = found.codeword, found.p_correct
                abandoned[part], proved[part] = found.abandoned, found.proved
                queries[part] += found.queries
            blocks = np.flatnonzero(is_open)
        p_correct = chances if request.soft else None
        return Decoding(words, code.message(words), queries, abandoned, p_correct, proved=proved)

    def _choose(
        self, code: LinearCode, law: Any, llrs: Floats, blocks: Integers, request: Request, limit: int | None
    ) -> tuple[Decoding, NDArray[np.bool_]]:
        """Decode some blocks from lists of one size. Also say which would gain from a longer list."""
        # Imported on first use, so that `import softgrand` stays light.
        from softgrand.decoding.by_basis import DEFAULT_MARGIN, guess_codewords

        soft, workers, size = request.soft, request.workers, request.list_size or 1
        lists = restartable(guess_codewords, code, llrs, DEFAULT_MARGIN, limit, size, soft, workers)
        words, is_blank = lists.words, np.arange(size) >= lists.listed[:, None]
        words[is_blank] = 0
        masses = np.where(is_blank, -np.inf, _log_probs(law, blocks, words, workers))
        best, total = masses.max(axis=1), np.logaddexp.reduce(masses, axis=1)

        # No word outside the list can be likelier than all of them together.
        is_whole = (lists.listed == min(2**code.k, size + 1)) | (lists.proved & is_blank[:, -1])
        unlisted = np.where(is_whole, -np.inf, np.log(np.maximum(-np.expm1(total), 0) + _ROUNDING))
        proved = best > unlisted
        # Doubt must not trust the marginals, so it gives a random code its share of all the unlisted mass.
        rest = unlisted + (code.k - code.n) * math.log(2)
        is_doubtful = best < np.logaddexp(total, rest) + math.log1p(-_MOST_DOUBT)
        if (
            soft
        ):  # On average it is nearer the truth to give the other codewords their mass under the marginals.
            first = ProductLaw(llrs).log_prob(words[:, 0] ^ (llrs < 0))
            rest = np.minimum(first + lists.masses[:, -1], unlisted)

        # A word that the law rules out is no candidate, so such words go to the end, where they are not counted.
        listed = np.count_nonzero(masses > -np.inf, axis=1)
        for row in np.flatnonzero(listed < lists.listed):
            order = np.argsort(masses[row] == -np.inf, kind="stable")
            masses[row], words[row] = masses[row, order], words[row, order]
        words[listed == 0, 0] = llrs[listed == 0] < 0
        found = list_decoding(code, llrs, words, masses, listed, lists.queries, log_rest=rest, proved=proved)
        return found, is_doubtful & ~proved & ~is_whole


def _log_probs(law: Any, blocks: Integers, words: Bits, workers: int | None) -> Floats:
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
    step = max(8 * _MOST_BYTES // max(rows.size, 1), 1)
    for first in range(0, words.shape[1], step):
        part = words[:, first : first + step]
        flips = np.zeros((len(rows), *part.shape[1:]), dtype=np.uint8)
        flips[blocks] = part ^ rows[blocks, None]
        flips = flips if hard.ndim > 1 else flips[0]
        scores = check.floats("log_prob", law.log_prob(flips))
        if scores.shape != flips.shape[:-1]:
            raise ValueError(f"log_prob must return shape {flips.shape[:-1]}, not {scores.shape}")
        logs[:, first : first + step] = np.atleast_2d(scores)[blocks]
    if (logs > 1e-6).any():
        raise ValueError("log_prob must be normalised, but it gives a probability above 1")
    return logs
