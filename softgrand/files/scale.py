"""The scale of a capture that cannot state it, such as one of integers or of hard decisions.

Each class here is a function from the next batch, as stored, to that batch at its true scale.
"""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from softgrand._checks import Floats
from softgrand.channels import ComplexNoise
from softgrand.codes import LinearCode
from softgrand.files.trial import plain_blocks, some_of, trial
from softgrand.receiving import Demodulator

# A stretch of this many values has one estimate, which is short enough to follow a drift and good to a few per cent.
_STRETCH = 2**11
_CONTEXT = 2**14  # A batch with fewer values is read together with those before it.
_SHARES = (np.arange(256) + 0.5) / 256
_SPREAD = (np.arange(256) * 159 % 256 + 0.5) / 256 - 0.5  # Any few in a row cover a step evenly.
_RATIOS = np.geomspace(0.6, 8, 48)  # Of the amplitude to the noise's standard deviation.
_HARD_LLRS = np.geomspace(1, 12, 9)
_FACTORS = np.geomspace(0.25, 16, 10)


class _Stream:
    """Keeps the last few blocks, so that a short last batch is judged as well as the others."""

    def __init__(self) -> None:
        self._recent: Floats | None = None

    def _with_context(self, rows: Floats) -> Floats:
        most = -(-_CONTEXT // rows.shape[1])
        if self._recent is not None and len(rows) < most:
            rows = np.vstack([self._recent, rows])[-most:]
        self._recent = rows[-most:].copy()
        return rows


class Amplitude(_Stream):
    """Brings samples of BPSK to the amplitude 1, in any noise that is symmetric."""

    def __call__(self, rows: Floats) -> Floats:
        return rows / _by_stretch(_amplitude, self._with_context(rows))[-len(rows) :]


def _amplitude(sizes: Floats) -> float:
    """Half of the magnitudes are below the amplitude, less those that noise took past its negative."""
    sizes = np.sort(sizes[sizes > 0])  # A zero marks an erased or punctured bit.
    if not len(sizes):
        return 1.0
    # As many are taken past three times the amplitude. A mean of the middle ones sees between the integers.
    middle = 0.5 - min(np.mean(sizes > 3 * sizes[len(sizes) // 2]), 0.2)
    return float(sizes[int((middle - 0.1) * len(sizes)) : int((middle + 0.1) * len(sizes)) + 1].mean())


class TrueLLRs(_Stream):
    """Turns values that are proportional to LLRs, or hard decisions, into LLRs.

    The magnitudes give a first guess, as if the noise were Gaussian. They cannot confirm it, but the code can: the
    guess is multiplied by the factor under which the syndromes are likeliest.
    """

    def __init__(self, code: LinearCode, syndrome: ArrayLike | None) -> None:
        super().__init__()
        self._code, self._syndrome, self._done = code, syndrome, 0
        self._factors, self._due, self._was_hard = np.ones(1), 0, False

    @property
    def is_arbitrary(self) -> bool:
        """Whether nothing showed the last batch's scale, as with hard decisions and no parity checks."""
        return self._was_hard and self._code.k == self._code.n

    def __call__(self, rows: Floats) -> Floats:
        values, self._done = self._with_context(rows), self._done + len(rows)
        sizes, syndrome = np.abs(values), self._syndrome
        if syndrome is not None and np.ndim(syndrome) > 1:
            syndrome = np.take(syndrome, range(self._done - len(values), self._done), axis=0, mode="clip")
        top = sizes.max(where=np.isfinite(sizes), initial=0)
        if top == 0:
            return rows
        if top > 2 and values.max() == top - 1:
            top -= 1  # Signed integers reach one further below zero than above it.
        unclipped = np.count_nonzero((sizes > 0) & (sizes < top)) / np.count_nonzero(sizes)
        if is_hard := bool(unclipped <= 0.01):
            slopes = np.full((len(values), 1), 1 / top)
        else:
            fit = functools.partial(_gaussian_fit, top=top)
            slopes, worth = np.hsplit(_by_stretch(fit, values, int(_STRETCH / unclipped**2)), 2)
            values = np.where(sizes < top, values, np.sign(values) * np.maximum(_rounded(worth), sizes))
        # Soft values show their own drift, and the factor that corrects their guess changes little.
        if is_hard or self._was_hard or self._done >= self._due:
            self._factors = _likeliest_factors(*plain_blocks(self._code, values * slopes, syndrome), is_hard)
            self._due, self._was_hard = self._done + min(self._done, 8 * len(rows)), is_hard
        stretches = np.arange(len(values)) * len(self._factors) // len(values)
        return (values * _rounded(slopes * self._factors[stretches, None]))[-len(rows) :]


def _rounded(factors: Floats) -> Floats:
    """Few binary digits keep sums of integers exact, so that ties are broken as at any other scale."""
    fractions, exponents = np.frexp(factors)
    return np.ldexp(np.round(256 * fractions), exponents - 8)


def _by_stretch(estimate: Callable[[Floats], Any], rows: Floats, length: int = _STRETCH) -> Floats:
    """Return a row for each block, with what is estimated from the magnitudes of its stretch."""
    stretches = np.array_split(np.abs(rows), np.clip(rows.size // length, 1, len(rows)))
    found = np.reshape([estimate(stretch.ravel()) for stretch in stretches], (len(stretches), -1))
    return np.repeat(found, [len(stretch) for stretch in stretches], axis=0)


def _gaussian_fit(sizes: Floats, top: float) -> tuple[float, float]:
    """Return the LLR of a stored 1, and what a value that was clipped at `top` is worth in stored units.

    Clipped at any quantile, the magnitudes' mean square over their squared mean depends on the SNR alone.
    """
    sizes = np.sort(sizes)
    zeros = np.count_nonzero(sizes == 0)
    if zeros == len(sizes):
        return 1 / top, top
    # Rounding gives half as many zeros as it gives of the next magnitude. Any others are erasures.
    sizes = sizes[max(zeros - np.count_nonzero(sizes == sizes[zeros]) // 2, 0) :]
    level = min(top, sizes[int(0.98 * len(sizes))])  # Which also tames a few wild values.
    # Undo rounding, by spreading the values over their steps.
    step = level - sizes.max(where=sizes < level, initial=0)
    level -= step / 2
    clipped = np.minimum(np.abs(sizes + step * np.resize(_SPREAD, len(sizes))) / level, 1)
    means, spreads = _clipped_moments(max(int(np.searchsorted(_SHARES, np.mean(clipped < 1))), 2))
    ratio = np.interp(-clipped.var() / clipped.mean() ** 2, -spreads, _RATIOS)
    deviation = level * clipped.mean() / np.interp(ratio, _RATIOS, means)
    slope, edge = 2 * ratio / deviation, (top - step / 2) / deviation
    return slope, (scipy.special.log_ndtr(ratio - edge) - scipy.special.log_ndtr(-ratio - edge)) / slope


@functools.cache
def _clipped_moments(quantile: int) -> tuple[Floats, Floats]:
    """For each ratio, the mean of |ratio + noise| clipped at one of `_SHARES`, and its variance over that squared."""
    clipped = np.minimum(_folded_normal(), _folded_normal()[:, [quantile]])
    return clipped.mean(axis=1), clipped.var(axis=1) / clipped.mean(axis=1) ** 2


@functools.cache
def _folded_normal() -> Floats:
    """The quantiles of |ratio + noise|, with a row for each ratio."""
    x = np.linspace(0, 13, 2000)
    return np.array(
        [np.interp(_SHARES, scipy.special.ndtr(x - r) - scipy.special.ndtr(-x - r), x) for r in _RATIOS]
    )


def _likeliest_factors(code: LinearCode, guesses: Floats, signs: Floats, is_hard: bool) -> Floats:
    """Return the factor on guessed LLRs under which the syndromes are likeliest.

    Hard decisions get one for each of a few equal stretches, since nothing else shows their drift.
    """
    chosen, nodes = some_of(guesses), _HARD_LLRS if is_hard else _FACTORS
    some = np.clip(guesses[chosen] * signs[chosen], -1000, 1000)
    count = max(some.size // (2 * _STRETCH), 1) if is_hard else 1
    totals: list[Floats] = []
    # Weak LLRs are slow to decode, so go down only until the peak is well behind.
    for node in nodes[::-1]:
        totals.insert(
            0, np.array([part.sum() for part in np.array_split(_log_chances(code, node * some), count)])
        )
        if len(totals) > 4 and (totals[0] < np.max(totals, axis=0) - 15).all():
            break
    nodes = nodes[-len(totals) :]
    factors = np.geomspace(nodes[0], nodes[-1], 256)
    smooth = scipy.interpolate.CubicSpline(np.log(nodes), totals)(np.log(factors)).T
    # For hard decisions the prior adds half a flip. For soft ones it trusts the guess, unless the code objects.
    prior = -factors / 2 if is_hard else -2 * np.log1p((np.log(factors) / 0.2) ** 2)
    return factors[np.argmax(smooth + prior, axis=1)]


def _log_chances(code: LinearCode, llr: Floats) -> Floats:
    """A syndrome's chance is that of its best correction, over that correction's share of all that fit it."""
    costs, result = trial(code, llr, soft=True)
    logs = -costs - np.log1p(np.exp(-np.abs(llr))).sum(axis=1)
    with np.errstate(divide="ignore"):
        shared = logs - np.log(result.p_correct)
    # Where the trial gave up, the corrections that it missed fall on all syndromes alike.
    is_lost = result.abandoned | (result.p_correct == 0)
    return np.where(is_lost, np.logaddexp(logs, (code.k - code.n) * np.log(2)), shared)


class SymbolUnit:
    """Brings complex samples to the scale of a demodulator's gain and noise, which may be the file's already."""

    def __init__(self, demodulator: Demodulator, pilots: list[int]) -> None:
        self._demodulator, self._pilots, self._done, self._unit = demodulator, pilots, 0, 0.0

    def __call__(self, rows: Any) -> Any:
        # The first signal fixes the unit, since any later change belongs to the gain.
        if not self._unit and (data := np.delete(rows, self._pilots, axis=1)).any():
            told = self._demodulator[self._done : self._done + len(rows)]
            self._unit = (
                _unit_for_estimator(told, data) if told.is_estimating else _likeliest_unit(told, data)
            )
        self._done += len(rows)
        return rows / (self._unit or 1)


def _unit_for_estimator(told: Demodulator, data: Any) -> float:
    """The noise is in the file's units, or relative to a mean gain of 1. Take the reading with a usual SNR."""
    noise = told.noise.shares @ told.noise.variances if isinstance(told.noise, ComplexNoise) else told.noise
    power, usual = np.mean(np.abs(data[data != 0]) ** 2), 3 * told.constellation.size * np.mean(noise)
    is_in_units = abs(np.log(power / usual)) < abs(np.log(1 / usual))
    return 1.0 if is_in_units else float(np.sqrt(power / (1 + np.mean(noise))))


def _likeliest_unit(told: Demodulator, data: Any) -> float:
    """Return the unit under which samples with a known gain are likeliest, or 1 if they do not speak against it."""
    by_block = told._by_block()
    if any(len(rows) < len(data) for rows in by_block.values()):
        return 1.0  # It is about to be refused.
    chosen = np.flatnonzero(data.any(axis=1))
    chosen = chosen[:: -(-len(chosen) * data.shape[1] // _STRETCH)]
    told, data = dataclasses.replace(told, **{k: rows[chosen] for k, rows in by_block.items()}), data[chosen]

    def score(unit: float) -> float:
        logs = told.constellation.log_likelihoods(data / unit, told.noise, told.gain)
        return float(scipy.special.logsumexp(logs, axis=-1).sum() - 2 * data.size * np.log(unit))

    best = np.sqrt(np.mean(np.abs(data) ** 2) / np.mean(np.abs(told.gain) ** 2))
    for reach in (2, 1.05):
        best = max(best * np.geomspace(1 / reach, reach, 31), key=score)
    return 1.0 if abs(np.log(best)) < 0.01 or score(1) > score(best) - 8 else float(best)
