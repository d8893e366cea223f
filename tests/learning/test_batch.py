import warnings

import numpy as np
import pytest
import scipy

import softgrand as sg
from softgrand.learning import batch
from tests.learning.links import VARIANCES, bursty, gaussian, surprise, told

pytestmark = pytest.mark.filterwarnings("error")


def assert_finds_the_bursts(model, amplitude=1):
    """500 blocks hold about 400 bursts, so the limits are about four standard errors."""
    assert model.amplitude == pytest.approx(amplitude, rel=0.006)
    assert (np.abs(model.variances / VARIANCES - 1) < [0.03, 0.15]).all()
    np.testing.assert_allclose(model.dwell, [150, 8], rtol=0.25)


@pytest.mark.parametrize("scale", [1e-250, 0.013, 3e4, 1e250])
def test_it_finds_the_states_and_their_number_at_any_scale(scale):
    assert_finds_the_bursts(sg.learn_channel(scale * bursty(500, np.random.default_rng(1))[1]), scale)


@pytest.mark.parametrize(
    "change",
    [
        lambda y: y.ravel(),
        lambda y: y.reshape(-1, 1),
        lambda y: y.reshape(5, 100, 128),
        lambda y: y.astype(np.float32).ravel()[:-77],
        lambda y: y.clip(-2, 2),
        lambda y: np.round(y * 20) / 20,
        lambda y: np.insert(y, 200, np.zeros((900, 128)), axis=0),
        lambda y: np.insert(y.ravel(), 9999, np.random.default_rng(2).normal(0, 0.28, 200_000)),
    ],
    ids=["run", "column", "three axes", "odd length", "clipped", "quantised", "silence", "transmitter off"],
)
def test_it_finds_them_in_samples_as_they_come(change):
    assert_finds_the_bursts(sg.learn_channel(change(bursty(500, np.random.default_rng(1))[1])))


@pytest.mark.parametrize(("gain", "low", "high"), [(60, -128, 127), (140, -128, 127), (100, -130, 110)])
def test_rails_of_two_sizes_are_not_taken_for_a_quiet_state(gain, low, high):
    y = np.round(gain * bursty(200, np.random.default_rng(1))[1]).clip(low, high).astype(int)
    model = sg.learn_channel(y, states=2)
    assert model.amplitude == pytest.approx(gain, rel=0.02)
    assert model.rail == min(-low, high) - 0.5
    # Under a rail near the amplitude, bursts of any level are nearly flat. So only the quiet level is compared.
    assert model.variances[0] == pytest.approx(VARIANCES[0], rel=0.1)


def test_a_wild_sample_leaves_the_model_whole():
    y = bursty(500, np.random.default_rng(1))[1]
    y[7, 7] = 1e300
    assert_finds_the_bursts(sg.learn_channel(y, states=2))
    assert sg.learn_channel(y).variances[:2] == pytest.approx(VARIANCES, rel=0.15)


@pytest.mark.parametrize("variance", [1e-4, 0.2, 1.0])
def test_gaussian_noise_gets_one_state_at_the_maximum_of_the_likelihood(variance):
    y = gaussian(200, variance, np.random.default_rng(1))[1].ravel()
    model = sg.learn_channel(y)
    centre, _, deviation = scipy.stats.foldnorm.fit(np.abs(y), variance**-0.5, floc=0, scale=variance**0.5)
    best = scipy.stats.foldnorm.logpdf(np.abs(y), centre, scale=deviation).sum()
    (ours,) = np.sqrt(model.variances)
    assert scipy.stats.foldnorm.logpdf(np.abs(y), 1 / ours, scale=ours * model.amplitude).sum() > best - 0.5


def test_it_tells_three_states_apart_and_finds_no_memory_where_there_is_none():
    rng, shares, variances = np.random.default_rng(1), [0.7, 0.2, 0.1], np.array([0.02, 0.3, 9])
    noise = np.sqrt(rng.choice(variances, 60_000, p=shares)) * rng.standard_normal(60_000)
    model = sg.learn_channel(rng.choice([-1, 1], 60_000) + noise)
    np.testing.assert_allclose(model.variances, variances, rtol=0.15)
    np.testing.assert_allclose(model.transition, [shares] * 3, atol=0.05)


def test_a_long_recording_is_sampled_from_end_to_end(monkeypatch):
    monkeypatch.setattr(batch, "MOST_SAMPLES", 2**15)
    rng = np.random.default_rng(1)
    model = sg.learn_channel(
        np.concatenate([gaussian(900, 0.01, rng)[1], gaussian(300, 0.1, rng)[1]]), states=2
    )
    np.testing.assert_allclose(model.variances, [0.01, 0.1], rtol=0.1)


def test_a_signal_that_is_mostly_drowned_is_refused_for_that_reason():
    y = sg.gilbert_elliott([0.05, 30], dwell=[30, 70]).transmit(np.zeros((100, 128)), rng=1)
    with (
        warnings.catch_warnings(),
        pytest.raises(ValueError, match=r"under the noise for [67]\d% of the time.* use a Learner"),
    ):
        warnings.filterwarnings("ignore", "the amplitude of y moves")
        sg.learn_channel(y, states=2)


@pytest.mark.parametrize("gain", [np.geomspace(1, 8, 300), np.repeat([1, 10, 2], 100)], ids=["ramp", "steps"])
def test_a_moving_amplitude_is_followed(gain):
    sent, y = bursty(300, np.random.default_rng(1))
    with pytest.warns(UserWarning, match="amplitude of y moves .* use a Learner"):
        model = sg.learn_channel(y * gain[:, None], states=2)
    assert surprise(model.llr(y * gain[:, None]), sent) < 1.05 * surprise(told(y), sent)


@pytest.mark.parametrize("seed", range(8))
def test_noise_alone_is_refused(seed):
    rng = np.random.default_rng(seed)
    sent, y = bursty(4 if seed < 4 else 100, rng)
    for noise in (rng.standard_normal(y.shape), y - (1 - 2.0 * sent)):
        with pytest.raises(ValueError, match="no signal"):
            sg.learn_channel(noise)


@pytest.mark.parametrize(
    ("y", "message"),
    [
        (np.linspace(-1, 1, 255), "at least 256 samples, but y has 255$"),
        (np.zeros(1000), "has 0 that are not silence"),
        (np.empty((0, 128)), "has 0"),
        (np.tile([1.0, -1.0], 500), "as hard decisions do"),
        (np.ones(999, dtype=np.uint8), "bits or unsigned"),
        (np.ones(999, dtype=complex), "complex"),
        (np.r_[np.ones(999), np.nan], "NaN at block 0, position 999"),
        (3.0, "not shape"),
    ],
)
def test_what_cannot_be_learnt_from_is_refused(y, message):
    with pytest.raises(ValueError, match=message):
        sg.learn_channel(y)
