"""Soft output for LLRs so large that floating point cannot add a small term to them, against mpmath."""

import functools
import itertools
from types import SimpleNamespace

import mpmath
import numpy as np
import pytest

import softgrand as sg

PARITY, CODE = sg.LinearCode([[1, 1, 1]]), sg.hamming_code(7, 4)
ORDERS = ["ml", "orb", "orb1", "hard"]
SIZES = [1e3, 1e5, 1e10, 1e15, 1e16, 1e17, 1e30, 1e300, 1e308]
exp = functools.cache(mpmath.exp)


def as_own_order(llr):
    law = sg.ProductLaw(llr)
    return SimpleNamespace(
        hard_decision=law.hard_decision, corrections=law.corrections, log_prob=law.log_prob
    )


def as_mixture(llrs, **prior):
    """The law with these LLRs, by symbol and state."""
    logs = np.stack([np.minimum(llrs, 0), np.minimum(np.negative(llrs), 0)], axis=-1)
    return sg.MixtureLaw.from_log_likelihoods(logs, **prior)


def chance(llr, word):
    """A word's posterior, from the exact sum of the magnitudes that it goes against."""
    with mpmath.workprec(1200):
        log = mpmath.fsum(-abs(x) for x, bit in zip(llr, word, strict=True) if bit != (x < 0))
    return exp(log) / np.prod(1 + np.exp(-np.abs(llr)))


def expected(masses, rank):
    rivals = mpmath.mpf(2**CODE.k - 1) / (2**CODE.n - rank)
    return float(1 / (1 + mpmath.fsum(masses[rank:]) / masses[rank - 1] * rivals))


def draw(rng, size, shape):
    """Huge LLRs that tie in many sums, among a few small ones."""
    huge = size * rng.choice([1, 1, 1, 0.5, 0.25], shape)
    return rng.choice([-1, 1], shape) * np.where(rng.random(shape) < 0.2, 3 * rng.random(shape), huge)


@pytest.mark.parametrize("size", SIZES)
def test_three_equal_rivals_give_one_half(size):
    llr = np.array([size, size, -size])
    results = [sg.decode(PARITY, llr, order, soft="random-code") for order in ORDERS]
    laws = [sg.ProductLaw(llr), as_own_order(llr), as_mixture(np.c_[llr, llr], max_switches=1)]
    results += [sg.decode(PARITY, law, soft="random-code") for law in laws]
    assert [result.p_correct for result in results] == pytest.approx([0.5] * 7, abs=1e-9)


@pytest.mark.parametrize("size", SIZES)
def test_every_order_agrees_with_high_precision(size):
    llrs = draw(np.random.default_rng(0), size, (12, CODE.n))
    results = {order: sg.decode(CODE, llrs, order, soft="random-code") for order in ORDERS}
    for block, llr in enumerate(llrs):
        law = sg.ProductLaw(llr)
        masses = {word: chance(llr, word) for word in itertools.product([0, 1], repeat=CODE.n)}
        for order, result in results.items():
            listed = [
                masses[tuple(word)] for word in (law.corrections(128, order) ^ law.hard_decision).tolist()
            ]
            assert result.p_correct[block] == pytest.approx(
                expected(listed, int(result.queries[block])), abs=1e-9
            )


@pytest.mark.parametrize("size", [1e6, 1e17, 1e250])
@pytest.mark.parametrize("prior", [{"max_switches": 1}, {"transition": [[0.75, 0.25], [0, 1]]}], ids=str)
@pytest.mark.parametrize("disputed", [False, True])
def test_a_mixture_agrees_with_high_precision(size, prior, disputed):
    rng = np.random.default_rng(1)
    # Either prior admits the paths that stay in state 0 for some symbols, and then in state 1.
    stays = np.arange(1, CODE.n + 1)
    weights = 0.75 ** (stays - 1) * np.where(stays < CODE.n, 0.25, 1) if "transition" in prior else stays**0
    for _ in range(3):
        llrs = np.abs(draw(rng, size, (CODE.n, 2))) * rng.choice([-1, 1], (CODE.n, 1))
        llrs[3, 1] *= -1 if disputed else 1
        law = as_mixture(llrs, first_state=0, **prior)
        paths = [np.r_[llrs[:stay, 0], llrs[stay:, 1]] for stay in stays]
        masses = [
            mpmath.fsum(
                float(weight) * chance(path, word) for weight, path in zip(weights, paths, strict=True)
            )
            for word in law.corrections(128) ^ law.hard_decision
        ]
        result = sg.decode(CODE, law, soft="random-code")
        assert result.p_correct == pytest.approx(expected(masses, int(result.queries)), abs=1e-9)
