"""The default decoder: GRAND where its answer is near, and guessing codewords beyond."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from softgrand._checks import Floats
from softgrand.codes import LinearCode, ModularCode
from softgrand.decoding.built_in import DEFAULT_BUDGET, BuiltIn, Request
from softgrand.decoding.gcd import GCD
from softgrand.decoding.grand import GRAND
from softgrand.decoding.result import Decoding

_GRAND = GRAND(budget=DEFAULT_BUDGET)


@dataclass
class Auto(BuiltIn):
    """The decoder `"auto"`."""

    name = "auto"
    has_lists = True

    def __call__(self, code: Any, llr: Any, *arguments: Any, **keywords: Any) -> Decoding:
        if isinstance(code, ModularCode):
            return GRAND()(code, llr, *arguments, **keywords)
        return super().__call__(code, llr, *arguments, **keywords)

    def from_llrs(self, code: LinearCode, llrs: Floats, request: Request) -> Decoding:
        result = _GRAND.from_llrs(code, llrs, request)
        if np.count_nonzero(result.abandoned):
            blocks = np.flatnonzero(result.abandoned)
            found = GCD().from_llrs(code, llrs[blocks], request)
            found.queries[:] += DEFAULT_BUDGET
            for name, rows in vars(result).items():
                if rows is not None:
                    rows[blocks] = getattr(found, name)
        return result

    def from_law(self, code: LinearCode, law: Any, request: Request) -> Decoding:
        return _GRAND.from_law(code, law, request)

    def check_law(self, law: Any) -> None:
        """It takes any law."""
