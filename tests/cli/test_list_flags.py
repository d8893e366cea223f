"""`list_size` on its way through the commands, a receiver and a scenario."""

import csv
import io

import numpy as np
import pytest

import softgrand as sg
from softgrand.cli import main
from softgrand.codes import named_code
from softgrand.sweeps import Scenario, read_scenario, simulate

NAME = "ebch:16,11"


@pytest.fixture
def llrs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("llr.npy", rows := np.random.default_rng(0).normal(3, 2, (5, 16)))
    return rows


def test_decode_writes_the_list_and_the_llrs(llrs, capsys):
    assert main(f"decode --code {NAME} llr.npy --list-size 3 --candidates --bit-llr".split()) == 0
    out, err = capsys.readouterr()
    expected = sg.decode(named_code(NAME), llrs, list_size=3)
    for row, block in zip(csv.DictReader(io.StringIO(out)), expected, strict=True):
        assert [float(row[f"bit_llr_{i}"]) for i in range(16)] == pytest.approx(block.bit_llr)
        assert row["candidate_2"] == "".join(map(str, block.candidates[2])) and row["listed"] == "3"
        assert float(row["candidate_probability_1"]) == pytest.approx(block.candidate_probabilities[1])
    clean = np.count_nonzero(~named_code(NAME).syndrome(llrs < 0).any(axis=1))
    assert err == f"[16,11] code, 5 blocks: {clean} clean, {5 - clean} repaired, 0 abandoned\n"


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--bit-llr", "no bit LLRs"),
        ("--candidates", "goes with --list-size"),
        ("--list-size 2 --no-soft", "needs soft output"),
        ("--list-size 2 --decoder osd", "makes no lists"),
        ("--list-size 0", "list_size"),
    ],
)
def test_decode_refuses(llrs, capsys, flags, message):
    assert main(f"decode --code {NAME} llr.npy {flags}".split()) == 2
    assert message in capsys.readouterr().err


def test_a_trackers_reception_keeps_the_list():
    y = sg.GGN(2, 0.7).transmit(np.zeros((2, 3, 16)), rng=1)
    assert sg.Receiver(named_code(NAME), list_size=2).receive(y).candidates.shape == (2, 3, 2, 16)


def test_a_sweep_with_a_list_erases_as_many_and_is_stored(tmp_path):
    flags = f"simulate --code {NAME} --ebn0 4 --max-blocks 2000 --errors 2000 --min-p-correct 0.9 --workers 1 --quiet"
    erased = []
    for name, more in (("plain", []), ("listed", ["--list-size", "4"])):
        path = tmp_path / f"{name}.csv"
        assert main([*flags.split(), *more, "--out", str(path)]) == 0
        assert ("list_size" in path.read_text()) == bool(more)
        erased.append(simulate(read_scenario(path), workers=1, progress=False)["ml"][0].erased)
    assert erased[0] > 0 and erased[1] == pytest.approx(erased[0], rel=0.05)


def test_a_users_decoder_keeps_its_own_list_size():
    class Mine:
        def __init__(self, list_size):
            assert list_size == 5000

        def __call__(self, code, llr):
            return llr < 0

    scenario = Scenario(
        code=NAME, ebn0_db=[4], max_blocks=64, receivers=[{"decoder": Mine, "list_size": 5000}]
    )
    assert simulate(scenario, workers=1, progress=False)["Mine"][0].blocks == 64
