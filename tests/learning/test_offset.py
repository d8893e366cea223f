import numpy as np
import pytest

import softgrand as sg
from softgrand.tracking.offset import OffsetTracker
from tests.learning.links import VARIANCES, bursty, gaussian, surprise, told

pytestmark = pytest.mark.filterwarnings("error")
SENT, Y = bursty(400, np.random.default_rng(1))
BLOCK = np.arange(400)[:, None]
OFFSETS = {
    "small": 0.24 + 0 * BLOCK,
    "as of unsigned bytes": 4.3 + 0 * BLOCK,
    "a step": 0.6 * (BLOCK >= 10),
    "a step past a heap": -2.0 * (BLOCK >= 200),
    "a ramp": BLOCK / 150,
    "a swing": 0.6 * np.sin(BLOCK / 30),
}


@pytest.mark.parametrize("name", OFFSETS)
def test_an_offset_costs_next_to_nothing(name):
    y, learner = 30 * (Y + OFFSETS[name]), sg.Learner()
    model = sg.learn_channel(y, states=2)
    for llr in (learner.feed(y), model.llr(y), model.law(y).marginal_llr()):
        assert surprise(llr, SENT) < 1.05 * surprise(told(Y), SENT)
    assert learner.model.offset == pytest.approx(30 * OFFSETS[name][-1, 0], abs=2)
    assert model.variances == pytest.approx(VARIANCES, rel=0.15)
    assert model.offset_moves == (np.ptp(OFFSETS[name]) > 0)
    assert "offset" in repr(model)


@pytest.mark.parametrize("n", [8, 64, 1024])
def test_it_is_learnt_from_blocks_of_any_length_however_they_are_divided(n):
    sent, y = gaussian(400, 0.2, np.random.default_rng(1))
    rows, learner = (y + 0.4).reshape(-1, n), sg.Learner()
    llr = np.concatenate([learner.feed(part) for part in np.array_split(rows, 7)])
    np.testing.assert_array_equal(llr, sg.Learner().feed(rows))
    assert surprise(llr.reshape(y.shape), sent) < 1.05 * surprise(10 * y, sent)


NOISES = {
    "faint": lambda rng, shape: rng.normal(0, 0.03, shape),
    "Gaussian": lambda rng, shape: rng.normal(0, 0.5, shape),
    "strong": lambda rng, shape: rng.normal(0, 1, shape),
    "flat": lambda rng, shape: rng.uniform(-0.9, 0.9, shape),
    "impulsive": lambda rng, shape: rng.normal(0, rng.choice([0.3, 2], shape, p=[0.7, 0.3])),
}


@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize("ones", [0, 0.02, 0.1, 0.3, 0.5, 1])
def test_none_is_found_where_there_is_none_whatever_the_share_of_ones(noise, ones):
    rng = np.random.default_rng(1)
    y = 1 - 2.0 * (rng.random(Y.shape) < ones) + NOISES[noise](rng, Y.shape)
    for samples in (y, np.round(2 * y) / 2, y.clip(-1.3, 1.3), y * (1 + (BLOCK > 99))):
        assert not OffsetTracker().update(samples).any()


@pytest.mark.parametrize("ones", [0.15, 0.3])
def test_it_is_told_from_unbalanced_bits_and_kept_through_zero_words_and_silence(ones):
    sent = np.random.default_rng(2).random(Y.shape) < ones * (BLOCK < 200)
    y = Y + 2.0 * SENT - 2.0 * sent
    spoilt = y + 0.4
    spoilt[100:120] = spoilt[:, ::16] = y[100:120] = y[:, ::16] = 0
    llr = sg.Learner().feed(spoilt)
    assert not llr[spoilt == 0].any()
    assert surprise(llr[y != 0], sent[y != 0]) < 1.15 * surprise(sg.Learner().feed(y)[y != 0], sent[y != 0])


@pytest.mark.parametrize(("offset", "low", "high"), [(0, -1.6, 1.1), (0.3, -1.5, 1.5), (0.4, -1.3, 1.3)])
def test_rails_at_two_distances_from_the_offset_are_as_good_as_the_nearer_one(offset, low, high):
    y, rail = (Y + offset).clip(low, high), high - offset
    even = surprise(sg.Learner().feed(Y.clip(-rail, rail)), SENT)
    for llr in (sg.Learner().feed(y), sg.learn_channel(y, states=2).llr(y)):
        assert surprise(llr, SENT) < 1.1 * even


def test_an_offset_that_jumps_within_blocks_is_not_held_while_it_is_stale():
    rng = np.random.default_rng(1)
    sent, y = gaussian(400, 0.03, rng)
    y += 0.6 * np.repeat(rng.choice([-1, 1], y.size // 80), 80).reshape(y.shape)
    flips = [((llr < 0) != sent).sum() for llr in (sg.Learner(warn=False).feed(y), y)]
    assert flips[0] < 1.3 * flips[1]
