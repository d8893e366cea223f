"""BPSK, apart from any one noise: bit 0 is sent as +1 and bit 1 as -1."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from softgrand import _checks as check
from softgrand._checks import Floats, Seed


def modulate(bits: ArrayLike) -> Floats:
    """Return the signal of each bit."""
    return 1.0 - 2.0 * check.bits("bits", bits)


class BPSKChannel(ABC):
    """BPSK in additive noise. A subclass describes only the noise, which need not be symmetric."""

    @abstractmethod
    def noise(self, shape: int | tuple[int, ...], rng: Seed) -> Floats:
        """Draw noise samples, which are also what pilots leave as residuals."""

    @abstractmethod
    def log_density(self, z: ArrayLike) -> Floats:
        """Return the natural log of the noise density at `z`."""

    def transmit(self, bits: ArrayLike, rng: Seed) -> Floats:
        """Send `bits` and return the received samples."""
        signal = modulate(bits)
        return signal + self.noise(signal.shape, rng)

    def log_likelihoods(self, y: ArrayLike) -> Floats:
        """Return ln p(y|0) and ln p(y|1), along a new last axis."""
        return self.log_density(check.floats("y", y)[..., None] - modulate([0, 1]))

    def llr(self, y: ArrayLike) -> Floats:
        """Return ln p(y|0)/p(y|1), or 0 for a masked sample. A sample that neither bit can give is an error."""
        y, erased = check.unmasked(y)
        logs = self.log_likelihoods(y)
        if erased is not False:
            logs = np.where(erased[..., None], 0.0, logs)
        with np.errstate(invalid="ignore"):
            odds = logs[..., 0] - logs[..., 1]
        if (impossible := np.isnan(odds)).any():
            sample = check.show(np.asarray(y)[impossible][0])
            raise ValueError(f"y is {sample} at {check.place(impossible)}, which neither bit gives in {self}")
        return odds
