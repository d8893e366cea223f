import math

import numpy as np
import pytest

import softgrand as sg


def laws(y, beta):
    states = [sg.GGN(beta, 0.75), sg.GGN(beta, 1.6)]
    yield sg.ProductLaw(states[0].llr(y))
    yield sg.MixtureLaw(y, states, 3)
    yield sg.MixtureLaw(y, [*states, sg.GGN(2, 0.4)], 2, first_state=0, weighting="evidence")
    yield sg.MixtureLaw(y, states, dwell=[10, 3], weighting="evidence")


@pytest.mark.parametrize("beta", [1, 1.6])
@pytest.mark.parametrize("kind", range(4))
def test_the_estimate_is_within_a_fifth_of_a_bit_and_its_error_is_honest(beta, kind):
    rng = np.random.default_rng(kind)
    law = list(laws(rng.normal(1, 1, 20), beta))[kind]
    ranks = np.unique(np.geomspace(1, 2**20, 30).round().astype(int))
    estimates, errors = law.log2_rank(law.corrections(2**20)[ranks - 1], rng, with_error=True)
    misses = estimates - np.log2(ranks)
    assert np.abs(misses).max() < 0.2
    assert errors.max() <= 0.03
    assert np.sqrt(np.mean((misses / np.maximum(errors, 1e-3)) ** 2)) < 1.5


@pytest.mark.parametrize("size", [0, 1e-30, 2, 1e200])
def test_equal_llrs_give_a_sum_of_binomials_at_n_1024(size):
    last_of_weight_100 = np.arange(1024) >= 924
    estimate = sg.ProductLaw(np.full(1024, float(size))).log2_rank(last_of_weight_100, rng=0, error=0.05)
    assert estimate == pytest.approx(math.log2(sum(math.comb(1024, w) for w in range(101))), abs=0.2)


def test_certain_bits_are_left_out_and_one_seed_gives_one_answer():
    law = sg.ProductLaw([[1, np.inf, 2, 4], [1, 1, -np.inf, 1]])
    corrections = [[1, 0, 1, 1], [0, 0, 0, 0]]
    np.testing.assert_allclose(law.log2_rank(corrections, rng=1), [3, 0], atol=0.2)
    np.testing.assert_array_equal(law.log2_rank(corrections, rng=1), law.log2_rank(corrections, rng=1))
    with pytest.raises(ValueError, match="certain bit of block 0"):
        law.log2_rank([0, 1, 0, 0], rng=1)
