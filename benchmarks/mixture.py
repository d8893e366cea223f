"""Listing in mixture order, against merely scoring the same corrections."""

import resource
from collections.abc import Iterator
from functools import partial

import numba
import numpy as np

import softgrand as sg
from benchmarks.measure import Result, best_time, time_ratio
from softgrand._checks import Bits, Floats
from softgrand.channels import burst_paths
from softgrand.studies.paper.setting import STATES

BURST_STATES = (sg.GGN(1.95, 0.45), sg.GGN(1.95, 1.6))


@numba.njit(fastmath=True)
def score(corrections: Bits, chances: Floats) -> Floats:
    """The forward recursion for K = 2 and S = 3, unrolled, with all eight sums in registers."""
    totals = np.empty(len(corrections))
    for row in range(len(corrections)):
        a0, b0 = chances[0, corrections[row, 0], 0], chances[0, corrections[row, 0], 1]
        a1 = b1 = a2 = b2 = a3 = b3 = 0.0
        for i in range(1, corrections.shape[1]):
            p, q = chances[i, corrections[row, i], 0], chances[i, corrections[row, i], 1]
            a3, b3 = (a3 + b2) * p, (b3 + a2) * q
            a2, b2 = (a2 + b1) * p, (b2 + a1) * q
            a1, b1 = (a1 + b0) * p, (b1 + a0) * q
            a0, b0 = a0 * p, b0 * q
        totals[row] = a0 + a1 + a2 + a3 + b0 + b1 + b2 + b3
    return totals


def user_time() -> float:
    """Leave out the system's time to supply a gigabyte of pages, which varies fiftyfold on a virtual machine."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_utime


def received(states: tuple[sg.GGN, ...], n: int, seed: int) -> Floats:
    rng = np.random.default_rng(seed)
    return sg.SwitchingChannel(states, burst_paths(1, n, n // 10, rng)[0]).transmit(np.zeros(n), rng)


def results() -> Iterator[Result]:
    for name, states in (("the paper's states", STATES), ("burst states", BURST_STATES)):
        ratios = []
        for seed in range(5):
            y = received(states, 128, seed)
            law = sg.MixtureLaw(y, states, 3)
            flip = 1 / (1 + np.exp(np.abs([state.llr(y) for state in states]).T))
            scoring = partial(score, law.corrections(10**6), np.stack([1 - flip, flip], axis=1).copy())
            if (np.diff(np.log(scoring())) > 1e-9).any():
                raise AssertionError("the list is out of order")
            ratios.append(time_ratio(partial(law.corrections, 10**6), scoring))
        yield Result(f"{name}: listing 10^6 over scoring, worst of 5 blocks", max(ratios), at_most=2)

    each = {}
    for n, count in ((100, 10**5), (100, 10**6), (1000, 10**5), (1000, 10**6)):
        law = sg.MixtureLaw(received(STATES, n, 0), STATES, 3)
        each[n, count] = best_time(partial(law.corrections, count), user_time) / count
        yield Result(f"n = {n}, {count:,} corrections: nanoseconds each", 1e9 * each[n, count])
    yield Result(
        "  n = 1,000 over n = 100", max(each[1000, c] / each[100, c] for c in (10**5, 10**6)), at_most=10
    )
    yield Result("  10^6 over 10^5", max(each[n, 10**6] / each[n, 10**5] for n in (100, 1000)), at_most=1.5)
