"""From checked arguments to the compiled demodulators, for any points and any of the complex noises."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from softgrand._checks import Floats
from softgrand.channels import ComplexNoise
from softgrand.channels.complex_noise import Complexes
from softgrand.modulation import tiles
from softgrand.modulation.arrival import Arrival
from softgrand.modulation.memory import log_shares_given_others
from softgrand.modulation.tiles import Layout, Link

_PIECE = 2**15  # Compiled code returns after so many tiles times points times states, to let Ctrl-C in.


class Demapper:
    """The sums over a set of points, which are in the order of their labels."""

    def __init__(self, points: Complexes) -> None:
        self.points = points
        self.width = len(points).bit_length() - 1
        self._whole = _layout(points[None], [list(range(self.width))])

    def llr(self, link: Link) -> Floats:
        """Return the LLRs of each symbol as a row."""
        is_plain = len(link.variances) == 1 and not link.gain_variance.any()
        return _run(tiles.bit_llrs, link, self._by_axes if is_plain else self._joint(link), self.width)

    def log_likelihoods(self, link: Link) -> Floats:
        """Return the log likelihoods of each symbol as a row."""
        return _run(tiles.point_logs, link, self._joint(link), len(self.points))

    def log_evidence(self, link: Link) -> Floats:
        """Return the log of the sum of each symbol's likelihoods."""
        return _run(tiles.point_logs, link, self._joint(link), 1)[:, 0]

    def _joint(self, link: Link) -> Layout:
        return self._by_rings if link.gain_variance.any() else self._whole

    @cached_property
    def _by_rings(self) -> Layout:
        energies = np.abs(self.points) ** 2
        # Rounding must not split a ring.
        _, firsts, rings = np.unique((energies / energies.max()).round(14), True, True)
        return self._whole._replace(rings=rings, energies=energies[firsts])

    @cached_property
    def _by_axes(self) -> Layout:
        """Split the points if half of the bits move only the real part, and the others only the imaginary one."""
        cube, bits = self.points.reshape((2,) * self.width), range(self.width)
        places = [
            [bit for bit in bits if not np.diff(part, axis=bit).any()] for part in (cube.imag, cube.real)
        ]
        if not len(places[0]) == len(places[1]) == self.width / 2:
            return self._whole
        across, up = (cube[tuple(slice(None) if bit in own else 0 for bit in bits)].ravel() for own in places)
        return _layout(np.array([across.real, 1j * up.imag]), places)


def link_of(seen: Arrival, points: Demapper, last_points: Demapper) -> Link:
    """Lay an arrival out for compiled code. The last symbol of each block is known to be among `last_points`."""
    noise, samples = seen.noise, (seen.y.ravel(), seen.gain.ravel(), seen.gain_variance.ravel())
    if not isinstance(noise, ComplexNoise):
        return Link(*samples, noise.reshape(1, -1), np.zeros((1, 1)))
    if not noise.has_memory or not seen.y.size:
        visited = noise.shares > 0
        return Link(*samples, noise.variances[visited, None], np.log(noise.shares[visited, None]))
    evidence = np.empty((len(noise.variances), *seen.y.shape))
    for logs, variance in zip(evidence, noise.variances, strict=True):
        link = Link(*samples, np.full((1, 1), variance), np.zeros((1, 1)))
        logs[:] = points.log_evidence(link).reshape(seen.y.shape)
        if last_points is not points:
            logs[:, -1] = last_points.log_evidence(last_symbols(link, seen.y.shape[1]))
    if seen.erased is not None:
        evidence[:, seen.erased] = 0
    log_shares = log_shares_given_others(noise.transition, evidence)
    return Link(*samples, noise.variances[:, None].copy(), log_shares.reshape(len(evidence), -1))


def last_symbols(link: Link, symbols: int) -> Link:
    """Keep only the last symbol of each block."""
    return Link._make(
        part[..., symbols - 1 :: symbols].copy() if part.shape[-1] == len(link.y) else part for part in link
    )


def _layout(points: Complexes, places: list[list[int]]) -> Layout:
    size, width = points.shape[1], len(places[0])
    bits = np.arange(2**width) >> np.arange(width)[::-1, None] & 1
    halves = np.argsort(bits, axis=1, kind="stable").reshape(width, 2, 2**width // 2)
    return Layout(points.copy(), np.array(places), halves, np.zeros(size, np.int64), np.zeros(1))


def _run(loop: Callable[..., None], link: Link, layout: Layout, columns: int) -> Floats:
    found, work = np.empty((len(link.y), columns)), tiles.work_for(link, layout)
    step = tiles.LANES * max(_PIECE // (layout.points.size * len(link.variances)), 1)
    for first in range(0, len(found), step):
        loop(link, layout, work, first, min(first + step, len(found)), found)
        if not np.isfinite(piece := found[first : first + step]).all():
            sample = link.y[first + np.isfinite(piece).all(axis=1).argmin()]
            raise ValueError(
                f"the log likelihoods of y = {sample:.3g} overflow: y or gain is too large for the noise"
            )
    return found
