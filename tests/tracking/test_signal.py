"""The trackers find the amplitude, the offset, and noise outside their first ranges."""

import numpy as np
import pytest

import softgrand as sg
from softgrand.cli import main

pytestmark = pytest.mark.filterwarnings("error")
CODE = sg.crc_code(128, 112, koopman=0x9EB2)
RNG = np.random.default_rng(1)
SENT = CODE.encode(RNG.integers(2, size=(300, CODE.k)))
NOISE = sg.GGN.awgn(3.5, CODE.rate)
Y = NOISE.transmit(SENT, RNG)
STEP = np.arange(300)[:, None] >= 100


def lost(result):
    return (result.codeword != SENT).any(axis=1).sum()


@pytest.fixture(scope="module")
def told():
    return sg.decode(CODE, NOISE.llr(Y), soft=True)


@pytest.mark.parametrize(
    ("gain", "offset"),
    [
        (1, 0),
        (0.001, 0),
        (1.3, 0),
        (10, 0),
        (3000, 0),
        (1 + 9 * STEP, 0),
        (1, 0.4),
        (30, 128),
        (1, -0.7 * STEP),
    ],
)
def test_the_default_receiver_keeps_up_with_one_that_is_told(told, gain, offset):
    result = sg.Receiver(CODE).receive(gain * Y + offset)
    # Up to four blocks go by before a large offset is seen at this SNR.
    assert lost(result) <= 1.1 * lost(told) + 4 * np.any(offset)
    assert (1 - result.p_correct[4:]).sum() == pytest.approx((1 - told.p_correct[4:]).sum(), rel=0.2)
    amplitude = np.ravel(gain)[-1]
    assert result.amplitude[-1] == pytest.approx(amplitude, rel=0.03)
    assert result.offset[-1] == pytest.approx(np.ravel(offset)[-1], abs=0.03 * amplitude)
    assert result.scale[-50:].mean() == pytest.approx(NOISE.scale, rel=0.05)


@pytest.mark.parametrize(
    "new_tracker", [sg.Tracker, lambda: sg.PeriodicRefresh(5)], ids=["filter", "refresh"]
)
def test_block_by_block_with_pilots_the_llrs_are_the_true_ones(new_tracker):
    y, pilots = 3000 * Y[:60], 3000 * NOISE.noise((60, 200), 2)
    whole, tracker = sg.Receiver(CODE, new_tracker()).receive(y, pilots), new_tracker()
    channels = [tracker.update(*pair) for pair in zip(y, pilots, strict=True)]
    assert channels == list(whole.channel)
    llr = np.array([channel.llr(row) for channel, row in zip(channels, y, strict=True)])
    assert np.median(llr / NOISE.llr(Y[:60])) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("ones", [0, 0.1, 0.5])
@pytest.mark.parametrize("noise", [sg.GGN(2, 0.7), sg.GGN(1, 0.4), sg.GGN(1.5, 1.4)], ids=repr)
def test_at_amplitude_one_nothing_is_lost_by_not_being_told(noise, ones):
    rng = np.random.default_rng(1)
    y, free, stated = noise.transmit(rng.random((60, 128)) < ones, rng), sg.Tracker(), sg.Tracker(amplitude=1)
    assert list(map(free.update, y)) == list(map(stated.update, y))


@pytest.mark.parametrize(
    "channel", [sg.GGN(2, 0.002), sg.GGN(2, 5), sg.GGN(0.4, 0.02), sg.GGN(6, 0.7)], ids=repr
)
def test_ranges_that_were_not_stated_move_to_the_channel(channel):
    y, pilots = channel.transmit(np.zeros((80, 128)), 1), channel.noise((80, 2000), 2)
    tracker, stated = sg.Tracker(), sg.Tracker((0.6, 2.6), (0.05, 3))
    found = np.median([(each.beta, each.scale) for each in map(tracker.update, y)][-30:], axis=0)
    # The scale of very heavy tails is only loosely tied down.
    assert (
        np.abs(np.log(found / [channel.beta, channel.scale])) < [0.15, 0.1 / channel.beta**2 + 0.05]
    ).all()
    assert all(0.6 <= each.beta <= 2.6 and 0.05 <= each.scale <= 3 for each in map(stated.update, y))
    refit = sg.PeriodicRefresh(1).update([], pilots.ravel()[:50_000])
    assert (refit.beta, refit.scale) == pytest.approx((channel.beta, channel.scale), rel=0.1)
    back = [tracker.update(row) for row in Y[:40]][-1]
    assert back.std == pytest.approx(NOISE.std, rel=0.1)


def test_a_coarse_quantiser_is_not_taken_for_faint_noise():
    result = sg.Receiver(CODE).receive(np.round(2 * Y) / 2)
    assert result.scale.min() > 0.05
    assert result.offset.tolist() == [0] * 300


def test_the_command_needs_no_amplitude(told, tmp_path, capsys):
    np.round(3000 * Y).astype("<i2").tofile(capture := tmp_path / "y.bin")
    assert main(["decode", "--code", "crc:128,112,0x9eb2", "--track", "--format", "int16", str(capture)]) == 0
    out, err = capsys.readouterr()
    words = np.array([list(map(int, row.split(",")[1])) for row in out.splitlines()[1:]])
    assert (words != SENT).any(axis=1).sum() <= 1.1 * lost(told)
    assert len(err.splitlines()) == 1
