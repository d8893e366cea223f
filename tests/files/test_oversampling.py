"""A capture with several samples a symbol is named as such, and no honest one is."""

import warnings

import numpy as np
import pytest
import scipy

import softgrand as sg
from softgrand.cli import main
from softgrand.files import decode_capture


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def random_words(code, count=50):
    return code.encode(np.random.default_rng(1).integers(0, 2, (count, code.k)))


def save(samples, width, deviation):
    rng, whole = np.random.default_rng(2), samples.ravel()[: samples.size // width * width]
    noise = rng.normal(size=whole.size) + (1j * rng.normal(size=whole.size) if whole.dtype.kind == "c" else 0)
    np.save("y.npy", whole + deviation * noise)


def held(symbols, rate):
    return symbols.ravel()[(np.arange(int(symbols.size * rate)) / rate).astype(int)]


def shaped(symbols, rate):
    return scipy.signal.resample(symbols.ravel(), int(symbols.size * rate))


def is_named(code, *arguments, **keywords):
    with warnings.catch_warnings(record=True, action="always") as caught:
        list(decode_capture(code, "y.npy", *arguments, **keywords))
    return any("oversampled" in str(warning.message) for warning in caught)


@pytest.mark.parametrize("flags", ["--learn", "--track", "--ebn0 5", "--decoder gcd"])
def test_forty_samples_a_symbol(flags, capsys):
    save(held(1.0 - 2 * random_words(sg.golay_code(24, 12)), 40), 24, 0.2)
    assert main(f"decode y.npy --code golay:24,12 {flags}".split()) == 0
    assert "seems to be oversampled" in capsys.readouterr().err


@pytest.mark.parametrize(
    "name", ["hamming:7,4", "golay:24,12", "rm:32,26", "rm:32,6", "crc:64,48,CRC-16/IBM-3740"]
)
@pytest.mark.parametrize(("pulse", "rate"), [(held, 2), (held, 4), (held, 4.37), (shaped, 2), (shaped, 10)])
def test_any_rate_and_pulse(name, pulse, rate):
    code = sg.read_code(name)
    save(pulse(1.0 - 2 * random_words(code, 100), rate), code.n, 0.3)
    assert is_named(code)


@pytest.mark.parametrize(
    ("name", "rate"), [("golay:24,12", 24), ("golay:24,12", 48), ("rm:8,4", 40), ("hamming:7,4", 14)]
)
@pytest.mark.parametrize("deviation", [0, 0.6])
def test_runs_that_fill_whole_blocks(name, rate, deviation):
    code = sg.read_code(name)
    save(np.repeat(1.0 - 2 * random_words(code), rate), code.n, deviation)
    assert is_named(code)


@pytest.mark.parametrize(("size", "pulse", "rate"), [(4, held, 4), (16, shaped, 2), (16, held, 2.5)])
def test_complex_samples(size, pulse, rate):
    code, qam = sg.extended_bch_code(32, 21), sg.QAM(size)
    symbols = qam.modulate(random_words(code))
    for samples, expected in ((pulse(symbols, rate), True), (symbols, False)):
        save(samples, symbols.shape[1], 0.1)
        assert is_named(code, sg.Demodulator(qam, 0.02), symbols=size == 4) == expected


@pytest.mark.parametrize("name", ["hamming:3,1", "rm:8,1", "rm:32,6", "golay:24,12", "product:hamming:3,1"])
@pytest.mark.parametrize("deviation", [0, 0.6])
def test_honest_captures(name, deviation):
    code, coins = sg.read_code(name), np.random.default_rng(3).integers(0, 2, (300, 1))
    words = random_words(code, 300)
    for sent in (words, 0 * words, words * coins, words[[1] * 300]):
        save(1.0 - 2 * sent, code.n, deviation)
        assert not is_named(code)
    signal = 1.0 - 2 * words
    save(signal + 0.4 * np.roll(signal, 1), code.n, deviation)  # An echo.
    assert not is_named(code)


def test_messages_with_long_runs():
    rng, crc, hamming = np.random.default_rng(4), sg.read_code("crc:128,120,0x97"), sg.hamming_code(7, 4)
    lines = rng.integers(0, 2, (2000, 1)) ^ (rng.random((2000, crc.k)) < 0.02)
    mostly_idle = random_words(hamming, 2000) * (rng.random((2000, 1)) < 0.15)
    for code, words in ((crc, crc.encode(lines)), (hamming, mostly_idle)):
        save(1.0 - 2 * words, code.n, 0.3)
        assert not is_named(code)
