"""What every built-in decoder shares: its budget, and the way from any input to plain rows of a linear code."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from softgrand import _checks as check
from softgrand._checks import Floats
from softgrand._parts import Part
from softgrand._threads import restartable
from softgrand.codes import LinearCode, ModularCode
from softgrand.decoding.lists import check_list_fits, check_list_size
from softgrand.decoding.result import Decoding, with_axes
from softgrand.decoding.shifting import shift_of, shifted_law, shifted_llrs, unshifted
from softgrand.laws import MixtureLaw, ProductLaw
from softgrand.laws.symbol_bits import SymbolBits, on_bits

DEFAULT_BUDGET = 10**6
# The default of every argument `budget`. It leaves each decoder its own.
UNSTATED = "auto"
Budget = int | str | None
FORMULA = "random-code"
Soft = bool | str


def query_budget(name: str, value: Any, most: int = 2**63 - 1) -> int | None:
    """Return a query budget. TOML has no None, so "none" stands for it."""
    if value is None or (isinstance(value, str) and value == "none"):
        return None
    return check.whole(name, value, 1, most)


def budget_or_unstated(name: str, value: Any, most: int = 2**63 - 1) -> Budget:
    """Return a query budget, or `UNSTATED`."""
    return UNSTATED if isinstance(value, str) and value == UNSTATED else query_budget(name, value, most)


def is_formula(soft: Soft) -> bool:
    """Return whether `soft` names the random-code formula, and refuse any other name."""
    if isinstance(soft, str) and soft != FORMULA:
        raise ValueError(f'soft must be True, False or "{FORMULA}", not {check.show(soft)}')
    return isinstance(soft, str)


class Request(NamedTuple):
    """What one call asks for, beyond the decoder's own settings."""

    soft: bool
    workers: int | None
    list_size: int | None = None  # With a list, `soft` is true.
    by_formula: bool = False  # Whether soft output takes the code for random, and weighs no rivals.


@dataclass
class BuiltIn(Part):
    """A built-in decoder. It declares its settings, and defines `from_llrs`.

    To take laws that are no `ProductLaw`, it also defines `check_law` and `from_law`. If it sets `has_lists`,
    it answers a request's `list_size` with lists.
    """

    name: ClassVar[str]
    has_soft_output: ClassVar[bool] = True
    has_lists: ClassVar[bool] = False
    is_blockwise = True

    @property
    def limit(self) -> int | None:
        """The budget, or a million if none is stated."""
        budget = vars(self)["budget"]
        return DEFAULT_BUDGET if budget == UNSTATED else budget

    def from_llrs(self, code: LinearCode, llrs: Floats, request: Request) -> Decoding:
        """Decode rows of any real type in a linear code, and refuse a NaN. It may be cut short and called again."""
        raise NotImplementedError

    def from_law(self, code: LinearCode, law: Any, request: Request) -> Decoding:
        """Decode a law's blocks in a linear code, as a batch."""
        raise NotImplementedError

    def check_law(self, law: Any) -> None:
        """Refuse a law that this decoder cannot use."""
        if type(law) is not ProductLaw:
            hint = ' pass its marginal_llr() (in a scenario, law = "marginal"), or' * isinstance(
                law, MixtureLaw
            )
            if isinstance(law, SymbolBits):
                law, hint = law.law, " pass its marginal_llr(), or"
            raise ValueError(
                f"{self.name} decodes LLRs, not a {type(law).__name__}:{hint} choose the decoder grand"
            )

    def check_soft(self, what: str) -> None:
        """Refuse what needs soft output, if this decoder has none."""
        if not self.has_soft_output:
            raise ValueError(
                f"{self.name} has no soft output, so leave {what} out, or choose the decoder gcd"
            )

    def check_formula(self) -> None:
        """Refuse the random-code formula, which needs the queries of an order."""
        raise ValueError(f'soft="{FORMULA}" is a formula of GRAND, not of {self.name}: pass soft=True')

    def check_lists(self) -> None:
        """Refuse `list_size`, if this decoder makes no lists."""
        if not self.has_lists:
            raise ValueError(
                f"{self.name} makes no lists, so leave list_size out, or choose the decoder grand"
            )

    def __call__(
        self,
        code: Any,
        llr: Any,
        soft: Soft = False,
        workers: int | None = None,
        syndrome: ArrayLike | None = None,
        *,
        list_size: int | None = None,
    ) -> Decoding:
        """Decode one block or a batch. The arguments are as for `decode`."""
        check_code(code)
        if by_formula := is_formula(soft):
            self.check_formula()
        if list_size is not None:
            list_size, soft = check_list_size("list_size", list_size), True
            self.check_lists()
        elif soft:
            self.check_soft("soft=True")
        request = Request(bool(soft), check_workers(workers), list_size, by_formula)
        if has_order := is_law(llr):
            leading = check.numeric("hard_decision", check_order(llr).hard_decision).shape[:-1]
            llr = on_bits(llr, code.n)
            self.check_law(llr)
        # A subclass may list its corrections in another order, so only the class itself stands for its LLRs.
        if has_order and type(llr) is not ProductLaw:
            if list_size:
                check_list_fits(math.prod(leading), list_size, code.n)
            shift = shift_of(code, syndrome, leading)
            batch = self.from_law(code.linear, llr if shift is None else shifted_law(llr, shift), request)
        else:
            rows, leading = llr_rows(code, llr.llr if has_order else llr)
            if list_size:
                check_list_fits(len(rows), list_size, code.n)
            if (shift := shift_of(code, syndrome, leading)) is not None:
                rows = shifted_llrs(rows, shift, keep_ties=True)
            batch = restartable(self.from_llrs, code.linear, rows, request)
        return with_axes(batch if shift is None else unshifted(batch, shift), leading)


def with_soft_output(code: LinearCode, llrs: Floats, bare: Decoding, request: Request) -> Decoding:
    """Return a search's result for LLRs, weighed against its rivals if the request asks for that."""
    if not request.soft or request.by_formula:
        return bare
    from softgrand.decoding.soft import weighed  # On first use, so that `import softgrand` stays light.

    return weighed(code, llrs, bare, request.workers)


def llr_rows(code: LinearCode, llr: ArrayLike) -> tuple[Floats, tuple[int, ...]]:
    """Return LLRs with one block a row, and their leading axes."""
    blocks = check.llrs("llr", llr)
    rows, leading = check.stacked_blocks("llr", blocks, code.n), blocks.shape[:-1]
    if len(leading) > 1 and np.isnan(blocks.max(initial=0)):
        check.floats("llr", blocks)  # Names the block by its place in the leading axes.
    return rows, leading


def check_order(order: Any) -> Any:
    """Return a law or another `Order`, unless half of it is missing."""
    if not (hasattr(order, "corrections") and hasattr(order, "hard_decision")):
        raise ValueError("an order needs both `hard_decision` and `corrections(count)`")
    return order


def check_workers(workers: Any) -> int | None:
    """Return a number of threads, or None for one a core."""
    return None if workers is None else check.whole("workers", workers, 1, 4096)


def is_law(source: Any) -> bool:
    """Return whether a decoder's input is meant as a law or another `Order`, rather than as LLRs."""
    return hasattr(source, "corrections") or hasattr(source, "hard_decision")


def check_code(code: Any) -> LinearCode:
    """Return a code, and refuse anything else."""
    if isinstance(code, ModularCode):
        raise ValueError(
            "a ModularCode is no binary code: only the decoder grand takes it, in decode, with a SymbolLaw"
        )
    if not isinstance(code, LinearCode):
        raise ValueError(
            f"code must be a LinearCode, not {type(code).__name__}: use LinearCode(H) for a matrix"
        )
    return code
