"""GRAND: guess the noise, in a given order, until a codeword turns up."""

from dataclasses import dataclass
from typing import Any

from softgrand._checks import Floats
from softgrand._parts import known, setting
from softgrand._threads import restartable
from softgrand.codes import LinearCode, ModularCode
from softgrand.decoding.built_in import (
    UNSTATED,
    Budget,
    BuiltIn,
    Request,
    budget_or_unstated,
    check_workers,
)
from softgrand.decoding.by_list import decode_list, list_in_order
from softgrand.decoding.by_llr import decode_llrs, list_llrs
from softgrand.decoding.by_mixture import decode_mixture, list_mixture
from softgrand.decoding.by_symbols import decode_bits, decode_modular
from softgrand.decoding.result import Decoding, with_axes
from softgrand.laws import MixtureLaw, SymbolLaw
from softgrand.laws.symbol_bits import SymbolBits
from softgrand.orders.additive import ORDERS

OWN_ORDER = "a law brings its own order, so leave `order` out, or pass LLRs"


@dataclass
class GRAND(BuiltIn):
    """The default decoder. A law brings its own order, likeliest first, so it goes with `"ml"` alone."""

    order: str = setting(known, "ml", options=ORDERS)
    budget: Budget = setting(budget_or_unstated, UNSTATED)

    name = "grand"
    has_lists = True

    def __call__(self, code: Any, llr: Any, *arguments: Any, **keywords: Any) -> Decoding:
        if isinstance(code, ModularCode):
            return self._modular(code, llr, *arguments, **keywords)
        return super().__call__(code, llr, *arguments, **keywords)

    def _modular(
        self,
        code: ModularCode,
        law: Any,
        soft: bool = False,
        workers: int | None = None,
        syndrome: Any = None,
        *,
        list_size: int | None = None,
    ) -> Decoding:
        if not isinstance(law, SymbolLaw):
            raise ValueError(f"a ModularCode is decoded from a SymbolLaw, not from a {type(law).__name__}")
        if syndrome is not None or list_size is not None:
            raise ValueError("syndrome and list_size are for binary codes, so leave them out")
        self.check_law(law)
        batch = restartable(decode_modular, code, law, self.limit, soft, check_workers(workers))
        return with_axes(batch, law.hard_decision.shape[:-1])

    def from_llrs(self, code: LinearCode, llrs: Floats, request: Request) -> Decoding:
        order_number = ORDERS.index(self.order)
        if request.list_size:
            return list_llrs(code, llrs, order_number, self.limit, request.list_size, request.workers)
        return decode_llrs(code, llrs, order_number, self.limit, request.soft, request.workers)

    def from_law(self, code: LinearCode, law: Any, request: Request) -> Decoding:
        if request.list_size and type(law) is MixtureLaw:
            return list_mixture(code, law, self.limit, request.list_size, request.workers)
        if request.list_size:
            return list_in_order(code, law, self.limit, request.list_size)
        if type(law) is MixtureLaw:
            return decode_mixture(code, law, self.limit, request.soft, request.workers)
        if type(law) is SymbolBits:
            return restartable(decode_bits, code, law, self.limit, request.soft, request.workers)
        return decode_list(code, law, self.limit, request.soft)

    def check_law(self, law: Any) -> None:
        if self.order != "ml":
            raise ValueError(OWN_ORDER)
