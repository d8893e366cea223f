"""A masked sample is an erasure, whatever lies under the mask."""

import numpy as np
import pytest
import scipy

import softgrand as sg

pytestmark = pytest.mark.filterwarnings("error")
CODE, NOISE, RNG = sg.bch_code(63, 51), sg.GGN(2, 0.4), np.random.default_rng(1)
SENT = CODE.encode(RNG.integers(2, size=(100, CODE.k)))
Y = NOISE.transmit(SENT, RNG)
MASK = np.broadcast_to(np.isin(np.arange(63), [3, 20, 21, 50]), Y.shape)
BURSTS = sg.gilbert_elliott([0.08, 1.28], dwell=[150, 8])
UNIFORM = sg.Noise(scipy.stats.uniform(-0.5, 1))


@pytest.mark.parametrize("hidden", [-30 * Y, np.nan], ids=["wrong", "NaN"])
@pytest.mark.parametrize(
    "new_front_end",
    [
        sg.Tracker,
        sg.Learner,
        lambda: sg.PeriodicRefresh(1),
        lambda: NOISE,
        lambda: BURSTS,
        lambda: lambda seen: 9 * seen.y,
    ],
)
def test_a_receiver_fills_in_masked_samples(new_front_end, hidden):
    y = np.ma.array(np.where(MASK, hidden, Y), mask=MASK)
    for given in (y, list(y), y.reshape(2, 50, 63), sg.Observation(y)):
        assert (sg.Receiver(CODE, new_front_end()).receive(given).codeword.reshape(Y.shape) == SENT).all()


@pytest.mark.parametrize("noise", [NOISE, sg.GGN(1.3, 0.4), sg.Noise(scipy.stats.norm(0.3, 0.5)), UNIFORM])
def test_a_noise_gives_llr_zero(noise):
    llr = noise.llr(np.ma.masked_invalid([0.9, np.nan, -1.2]))
    assert type(llr) is np.ndarray
    assert llr.tolist() == [noise.llr(0.9), 0, noise.llr(-1.2)]


def test_a_masked_sample_says_nothing_of_a_burst():
    logs = np.stack([state.log_likelihoods(Y) for state in BURSTS.states], axis=-2)
    logs[MASK] = 0
    law = sg.MixtureLaw.from_log_likelihoods(logs, transition=BURSTS.transition, weighting="evidence")
    np.testing.assert_allclose(BURSTS.llr(np.ma.array(Y, mask=MASK)), law.marginal_llr(), atol=1e-9)


def test_estimates_leave_masked_samples_out():
    mask = RNG.random(Y.shape) < 0.4
    y, learner = np.ma.array(np.where(mask, 50, Y), mask=mask), sg.Learner()
    assert sg.Tracker().update(y[0], y[1] - 1) == sg.Tracker().update(Y[0, ~mask[0]], Y[1, ~mask[1]] - 1)
    assert sg.fit_ggn(y) == sg.fit_ggn(Y[~mask])
    model = sg.learn_channel(y)
    assert not learner.feed(y)[mask].any() and not model.llr(y)[mask].any()
    for each in (model, learner.model):
        assert (each.amplitude, each.variances[0]) == pytest.approx((1, 0.08), rel=0.1)
