import numpy as np
import pytest
import scipy

import softgrand as sg
from softgrand.channels import burst_paths, markov_paths

STATES = [sg.GGN(2, 0.3), sg.GGN(1, 2)]


def test_each_symbol_gets_the_noise_and_llr_of_its_state():
    channel = sg.SwitchingChannel(STATES, [0, 1, 1])
    y = channel.transmit(np.tile([0, 1, 0], (20_000, 1)), rng=0)
    for i, (sign, state) in enumerate(zip([1, -1, 1], [0, 1, 1], strict=True)):
        noise = scipy.stats.gennorm(STATES[state].beta, loc=sign, scale=STATES[state].scale)
        assert scipy.stats.kstest(y[:, i], noise.cdf).pvalue > 1e-4
        np.testing.assert_array_equal(channel.llr(y)[:, i], STATES[state].llr(y[:, i]))


@pytest.mark.parametrize(("bursts", "placements"), [(0, 1), (1, 7), (2, 10), (3, 1)])
def test_every_placement_of_bursts_is_equally_likely(bursts, placements):
    paths, counts = np.unique(burst_paths(20_000, 9, 2, 0, bursts), axis=0, return_counts=True)
    assert len(paths) == placements
    assert (paths[:, 0] == 0).all()
    assert (paths.sum(axis=1) == 2 * bursts).all()
    np.testing.assert_allclose(counts, 20_000 / placements, rtol=0.1)


def test_markov_paths_follow_the_prior_of_the_mixture():
    dwell = np.array([8, 2, 4])
    paths = markov_paths(40_000, 6, dwell, rng=0, first_state=1)
    prior = sg.MixtureLaw(np.ones(6), [STATES[0]] * 3, dwell=dwell, first_state=1).state_probabilities()
    np.testing.assert_allclose((paths[..., None] == np.arange(3)).mean(axis=0), prior, atol=0.01)
    settled = markov_paths(40_000, 6, dwell, rng=0)[:, -1]
    np.testing.assert_allclose(np.bincount(settled) / 40_000, dwell / 14, atol=0.01)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: sg.SwitchingChannel(STATES, [0, 2]), "has 2 at block 0, position 1"),
        (lambda: sg.SwitchingChannel(STATES[0], [0]), "list with one GGN"),
        (lambda: sg.SwitchingChannel(STATES, [0, 1]).transmit([0, 0, 0], 0), "does not fit"),
        (lambda: burst_paths(1, 8, 8, 0), "do not fit"),
        (lambda: markov_paths(1, 8, [5, 0.5], 0), "above 1"),
        (lambda: sg.MixtureLaw([1.0], STATES), "exactly one of"),
        (lambda: sg.MixtureLaw([1.0], STATES, dwell=[2, 3, 4]), "each of the 2 states"),
        (lambda: sg.MixtureLaw([1.0], STATES, 1, weighting="uniform"), "equal or evidence"),
    ],
)
def test_bad_arguments_name_their_cause(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
