"""BPSK in generalised Gaussian noise."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from softgrand import _checks as check
from softgrand._checks import Floats, Seed


def log_odds(y: ArrayLike, beta: ArrayLike, scale: ArrayLike) -> Floats:
    """Return `GGN(beta, scale).llr(y)` for whole arrays of parameters, broadcast against `y`."""
    y, beta, scale = check.floats("y", y), check.floats("beta", beta), check.floats("scale", scale)
    if (beta <= 0).any() or (scale <= 0).any():
        raise ValueError("beta and scale must be positive")
    small, large = np.minimum(np.abs(y), 1), np.maximum(np.abs(y), 1)
    ratio = np.maximum(small / large, 1e-100)
    # The plain difference of two powers cancels for tiny and huge |y|, so factor the larger power out.
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        gap = -np.expm1(-2 * beta * np.arctanh(ratio)) / ratio
        size = large ** (beta - 1) * (small * gap) * ((1 + ratio) / scale) ** beta
    # At beta = 1 every |y| >= 1 has the same LLR. Rounding must not break those ties.
    size = np.where(beta == 1, 2 * small / scale, size)
    return np.copysign(np.where(small == 0, 0.0, size), y)


@dataclass(frozen=True)
class GGN:
    r"""BPSK (bit 0 is sent as +1) in noise of density :math:`\propto \exp(-|z/\sigma|^\beta)`.

    Args:
        beta: The shape, any positive number. Gaussian noise has 2 and Laplace noise has 1.
        scale: The paper's :math:`\sigma`. It is not the standard deviation: see `std`.

    >>> GGN(beta=2, scale=1).llr([0.5, -1.0])
    array([ 2., -4.])
    """

    beta: float
    scale: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "beta", check.positive("beta", self.beta))
        object.__setattr__(self, "scale", check.positive("scale", self.scale))

    @classmethod
    def awgn(cls, ebn0_db: float, rate: float) -> "GGN":
        """Return Gaussian noise of variance 1 / (2 R Eb/N0), for a code of rate R = k/n."""
        ebn0 = 10 ** (check.real("ebn0_db", ebn0_db, -300, 300) / 10)
        return cls(2.0, 1 / math.sqrt(check.positive("rate", rate, most=1) * ebn0))

    @property
    def std(self) -> float:
        r"""The standard deviation of the noise, :math:`\sigma\sqrt{\Gamma(3/\beta)/\Gamma(1/\beta)}`."""
        return self.scale * float(np.exp((math.lgamma(3 / self.beta) - math.lgamma(1 / self.beta)) / 2))

    def noise(self, shape: int | tuple[int, ...], rng: Seed) -> Floats:
        """Draw noise samples, which are also what pilots leave as residuals."""
        rng = check.generator(rng)
        if self.beta == 2:
            return rng.normal(0, self.scale / math.sqrt(2), shape)
        return scipy.stats.gennorm.rvs(self.beta, scale=self.scale, size=shape, random_state=rng)

    def transmit(self, bits: ArrayLike, rng: Seed) -> Floats:
        """Send `bits` and return the received samples."""
        sent = check.bits("bits", bits)
        return 1.0 - 2.0 * sent + self.noise(sent.shape, rng)

    def log_density(self, z: ArrayLike) -> Floats:
        """Return the natural log of the noise density at `z`."""
        peak = math.log(self.beta / (2 * self.scale)) - math.lgamma(1 / self.beta)
        with np.errstate(over="ignore"):
            return peak - (np.abs(check.floats("z", z)) / self.scale) ** self.beta

    def magnitude_log_density(self, y: ArrayLike) -> Floats:
        """Return the natural log of the density of the magnitude of `y`, the same whichever bit was sent."""
        y = check.floats("y", y)
        return np.logaddexp(self.log_density(y - 1), self.log_density(y + 1))

    def llr(self, y: ArrayLike) -> Floats:
        r"""Return :math:`\ln p(y|0)/p(y|1) = (|y+1|^\beta - |y-1|^\beta)/\sigma^\beta`, accurate for any y."""
        if self.beta == 2:
            with np.errstate(over="ignore"):
                return check.floats("y", y) * (4 / self.scale) / self.scale
        return log_odds(y, self.beta, self.scale)

    def expect(self, function: Callable[[Floats], Floats]) -> float:
        """Return the mean of `function(abs(y))` by quadrature. The function must act elementwise."""
        # Split at the density's cusp and at its quantiles, so that no piece hides a narrow peak.
        tails = np.array([0.9, 0.5, 0.1, 1e-2, 1e-4, 1e-8, 1e-16, 1e-40, 1e-120, 1e-300])
        reach = self.scale * scipy.special.gammainccinv(1 / self.beta, tails) ** (1 / self.beta)
        edges = np.unique(np.round(np.abs(np.concatenate([[0, 1], 1 - reach, 1 + reach])), 13))
        pieces = scipy.integrate.tanhsinh(
            lambda r: np.exp(self.magnitude_log_density(r)) * function(r),
            edges[:-1],
            edges[1:],
            rtol=1e-11,
            atol=1e-300,
            minlevel=4,
            maxlevel=7,
        )
        return float(pieces.integral.sum())

    def entropy(self) -> float:
        """Return h = H(X|Y) in bits for a uniform input. The capacity is 1 - h."""

        def uncertainty(r: Floats) -> Floats:
            odds = np.minimum(self.llr(r), 1e3)
            return np.log1p(np.exp(-odds)) + odds * scipy.special.expit(-odds)

        return self.expect(uncertainty) / math.log(2)
