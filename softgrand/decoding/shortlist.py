"""List codewords by a law's per-bit LLRs, and choose among them by the law itself."""

import dataclasses
import math
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from softgrand import _checks as check
from softgrand._checks import Floats, Integers
from softgrand._parts import setting
from softgrand._threads import restartable
from softgrand.codes import LinearCode
from softgrand.decoding.built_in import UNSTATED, Budget, BuiltIn, Request, budget_or_unstated
from softgrand.decoding.gcd import GCD
from softgrand.decoding.lists import finished_lists
from softgrand.decoding.result import Decoding
from softgrand.decoding.scoring import log_probs, log_unlisted, marginals_of
from softgrand.laws import MixtureLaw, ProductLaw

# Without `list_size`, every block gets the short list, and a doubtful one then gets the long list.
_SHORT, _LONG, _MOST_DOUBT = 3, 32, 0.3
# At a low rate the runners-up take long to find and rarely win, so the short list gets only so many queries.
_SHORT_BUDGET = 2000
_MOST_BYTES = 2**22  # Of candidates at a time.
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
        from softgrand.decoding.soft import weighed_by_law  # On first use, as for `GCD`.

        check.blocks("the law", check.bits("hard_decision", law.hard_decision), code.n)
        llrs = marginals_of(law)
        found = self.search_law(code, law, llrs, np.arange(len(llrs)), request)
        return weighed_by_law(code, law, llrs, found, request.workers) if request.soft else found

    def search_law(
        self, code: LinearCode, law: Any, llrs: Floats, blocks: Integers, request: Request
    ) -> Decoding:
        """Decode some of a law's blocks, given their marginals. Any soft output is rough."""
        workers = request.workers
        if request.list_size:
            return _choose(code, law, llrs, blocks, request.list_size, self.limit, workers)[0]

        words, queries = np.empty(llrs.shape, dtype=np.uint8), np.zeros(len(llrs), dtype=np.int64)
        (abandoned, proved), rows = np.empty((2, len(llrs)), dtype=np.bool_), np.arange(len(llrs))
        for size, limit in ((_SHORT, min(self.limit or _SHORT_BUDGET, _SHORT_BUDGET)), (_LONG, self.limit)):
            is_open, step = np.zeros(len(llrs), dtype=np.bool_), max(_MOST_BYTES // (size * code.n), 1)
            for first in range(0, len(rows), step):
                part = rows[first : first + step]
                found, is_open[part] = _choose(code, law, llrs[part], blocks[part], size, limit, workers)
                words[part], abandoned[part], proved[part] = found.codeword, found.abandoned, found.proved
                queries[part] += found.queries
            rows = np.flatnonzero(is_open)
        return Decoding(words, code.message(words), queries, abandoned, proved=proved)


def _choose(
    code: LinearCode,
    law: Any,
    llrs: Floats,
    blocks: Integers,
    size: int,
    limit: int | None,
    workers: int | None,
) -> tuple[Decoding, NDArray[np.bool_]]:
    """Decode some blocks from lists of one size. Also say which would gain from a longer list."""
    from softgrand.decoding.by_basis import guess_codewords

    lists = restartable(guess_codewords, code, llrs, limit, size, workers)
    words, is_blank = lists.candidates, np.arange(size) >= lists.listed[:, None]
    masses = np.where(is_blank, -np.inf, log_probs(law, blocks, words, workers))
    best, total = masses.max(axis=1), np.logaddexp.reduce(masses, axis=1)

    # No word outside the list can be likelier than all of them together.
    is_whole = (lists.listed == min(2**code.k, size + 1)) | (lists.proved & is_blank[:, -1])
    unlisted = np.where(is_whole, -np.inf, log_unlisted(masses))
    proved = best > unlisted
    # Doubt must not trust the marginals, so it gives a random code its share of all the unlisted mass.
    rest = unlisted + (code.k - code.n) * math.log(2)
    is_doubtful = best < np.logaddexp(total, rest) + math.log1p(-_MOST_DOUBT)

    # A word that the law rules out is no candidate, so such words go to the end, where they are not counted.
    listed = np.count_nonzero(masses > -np.inf, axis=1)
    for row in np.flatnonzero(listed < lists.listed):
        order = np.argsort(masses[row] == -np.inf, kind="stable")
        masses[row], words[row] = masses[row, order], words[row, order]
    words[listed == 0, 0] = llrs[listed == 0] < 0
    abandoned = (listed == 0) | lists.abandoned & is_doubtful & ~proved
    bare = dataclasses.replace(lists, listed=listed, abandoned=abandoned, proved=proved)
    return finished_lists(code, bare, masses, rest, llrs), is_doubtful & ~proved & ~is_whole
