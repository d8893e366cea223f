"""Drifting channels at the paper's block length: pilots, data and the exact ensemble error."""

import numpy as np
import scipy
from numpy.typing import ArrayLike

from softgrand import _checks as check
from softgrand._checks import Floats, Seed
from softgrand.tracking import fit_parameters


def path_noise(path: ArrayLike, length: int, repetitions: int, rng: Seed) -> Floats:
    """Draw noise along a path of rows (beta, log scale), in the shape (repetitions, blocks, length)."""
    points = check.floats("path", path, finite=True)
    if points.ndim != 2 or points.shape[1] != 2:
        raise ValueError(f"path must have one row (beta, log scale) a block, not shape {points.shape}")
    shape = (check.whole("repetitions", repetitions, 1), len(points), check.whole("length", length))
    beta, scale = points[:, :1], np.exp(points[:, 1:])
    return scipy.stats.gennorm.rvs(beta, scale=scale, size=shape, random_state=check.generator(rng))


def refresh_estimates(path: ArrayLike, period: int, pilots: int, repetitions: int, rng: Seed) -> Floats:
    """Return the estimate that each block is decoded with, in the shape (repetitions, blocks, 2).

    The first block of every `period` brings `pilots` pilots, and their fit is held until the next refresh.
    """
    points, period = check.floats("path", path, finite=True), check.whole("period", period, 1)
    fits = fit_parameters(path_noise(points[::period], pilots, repetitions, rng))
    return np.repeat(fits, period, axis=1)[:, : len(points)]
