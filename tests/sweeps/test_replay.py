"""A sweep resumes only if a user's parts still do what they did, whatever they depend on."""

import csv
import functools
import os
import sys
import types
from pathlib import Path

import numpy as np
import pytest

import softgrand as sg
from softgrand.files.results import write_results
from tests.sweeps.test_own_parts import cell, counts


def run(out, blocks, level=2, workers=1, **keys):
    scenario = sg.Scenario("bch:15,7", level, errors=10**6, max_blocks=blocks, **keys)
    return sg.simulate(scenario, out, workers=workers)


def assert_refused(path, cause, blocks=500, **keys):
    before = path.read_bytes()
    with pytest.raises(ValueError, match=cause):
        run(path, blocks, **keys)
    assert path.read_bytes() == before


def channel_with(value, words, ebn0_db, rate, rng):
    y = 1 - 2 * words + value() * rng.standard_normal(words.shape)
    return sg.Observation(y, y)


def part_with(role, value):
    """Return a scenario's keys, with one part whose behaviour depends on `value()`."""

    def channel(*arguments):
        return channel_with(value, *arguments)

    def front_end(seen):
        return np.clip(seen.y, -value(), value())

    def decoder(code, llr):
        return sg.decode(code, np.clip(llr, -2 * value(), 2 * value()))

    receivers = {"front_end": {"law": front_end}, "decoder": {"decoder": decoder}}
    return {"channel": channel} if role == "channel" else {"receivers": [{"name": "other"}, receivers[role]]}


@pytest.fixture(params=["module", "attribute", "variable", "file"])
def dependency(request, tmp_path, monkeypatch):
    """A function that reads a value, and one that sets it."""
    module, path = types.ModuleType("settings"), tmp_path / "value.txt"

    def holder():
        return holder.value

    return {
        "module": (lambda: (lambda given: given.value)(module), functools.partial(setattr, module, "value")),
        "attribute": (holder, functools.partial(setattr, holder, "value")),
        "variable": (
            lambda: float(os.environ["VALUE"]),
            lambda value: monkeypatch.setenv("VALUE", str(value)),
        ),
        "file": (lambda: float(path.read_text()), lambda value: path.write_text(str(value))),
    }[request.param]


@pytest.mark.parametrize("role", ["channel", "front_end", "decoder"])
def test_a_change_to_what_a_part_depends_on_is_refused_and_its_undoing_resumes(role, dependency, tmp_path):
    (read, write), path = dependency, tmp_path / "run.csv"
    keys = part_with(role, read)
    write(0.8)
    run(path, 200, **keys)
    write(0.9)
    assert_refused(path, rf"{role} has changed", **keys)
    assert_refused(path, rf"{role} has changed", level=3, **keys)
    write(0.8)
    assert counts(run(path, 500, **keys)) == counts(run(None, 500, **keys))


@pytest.mark.parametrize("role", ["channel", "front_end"])
def test_a_change_that_moves_no_count_is_refused_but_not_one_in_the_last_digits(role, tmp_path):
    first, near, other = (part_with(role, lambda value=value: value) for value in (0.3, 0.3 + 1e-8, 0.301))
    stored = run(path := tmp_path / "run.csv", 100, level=12, **first)
    assert counts(stored) == counts(run(None, 100, level=12, **other))
    assert_refused(path, "has changed", level=12, **other)
    assert run(path, 200, level=12, **near)[0].blocks == 200


def test_a_decoder_that_changes_on_rare_blocks_alone_is_refused_without_running_them_all(tmp_path):
    path, seen = tmp_path / "run.csv", []

    def decoder(code, llr, gives_up=True):
        seen.append(len(llr))
        words = sg.decode(code, llr).codeword
        return np.where(gives_up & ((llr < 0) != words).sum(axis=1, keepdims=True) // 3 > 0, llr < 0, words)

    before, after = ([{"decoder": functools.partial(decoder, gives_up=flag)}] for flag in (True, False))
    assert counts(run(None, 1024, 8.5, receivers=before)) == counts(run(None, 1024, 8.5, receivers=after))
    assert run(path, 300_000, 8.5, receivers=before)[0].errors > 0
    assert_refused(path, "decoder has changed", level=8.5, receivers=after)
    seen.clear()
    run(path, 300_001, 8.5, receivers=before)
    assert sum(seen) < 60_000


def test_the_file_is_the_same_however_the_run_was_cut_up(tmp_path):
    class Clipped:
        is_blockwise = True

        def __call__(self, seen):
            return seen.y.clip(-1, 1)

    keys = {"level": 6, "receivers": [{"law": Clipped()}, {}]}
    for blocks in (1, 70, 1030, 5000):
        run(tmp_path / "cut.csv", blocks, **keys)
    run(tmp_path / "whole.csv", 5000, **keys)
    assert (tmp_path / "cut.csv").read_bytes() == (tmp_path / "whole.csv").read_bytes()


def test_results_with_no_record_are_run_again_in_full(tmp_path):
    keys, changed = part_with("channel", lambda: 0.8), part_with("channel", lambda: 0.9)
    write_results(run(None, 200, **keys), path := tmp_path / "run.csv")
    assert_refused(path, "on its 200 blocks .* now counts errors = .*channel has changed", **changed)
    assert counts(run(path, 500, **keys)) == counts(run(None, 500, **keys))
    (row,) = csv.DictReader(path.read_text().splitlines())
    assert row["replay"] == run(tmp_path / "whole.csv", 500, **keys)[0].replay != ""


def test_a_level_that_another_run_adds_with_a_changed_part_is_not_mixed_in(tmp_path):
    path, waiting = tmp_path / "run.csv", [True]

    def value():
        if waiting and waiting.pop():
            run(path, 100, level=3, **part_with("channel", lambda: 0.9))
        return 0.8

    with pytest.raises(ValueError, match=r"at 3 dB .*channel has changed"):
        run(path, 100, **part_with("channel", value))
    assert [point.ebn0_db for point in sg.read_results(path)] == [3]


def test_rewriting_a_part_without_changing_what_it_does_resumes(tmp_path):
    first, second = (
        cell(f"def part(seen): return {text}")["part"] for text in ("2 * seen.y", "seen.y + seen.y")
    )
    run(tmp_path / "run.csv", 100, receivers=[{"law": first}])
    assert run(tmp_path / "run.csv", 200, receivers=[{"law": second}])[0].blocks == 200


@pytest.mark.slow
def test_workers_see_the_variables_of_today(monkeypatch):
    keys = {"channel": functools.partial(cell(CHANNEL)["channel"], lambda: float(os.environ["VALUE"]))}
    for value in ("0.6", "0.9"):
        monkeypatch.setenv("VALUE", value)
        assert counts(run(None, 200, workers=2, **keys)) == counts(run(None, 200, **keys))


CHANNEL = """
import softgrand as sg
def channel(value, words, ebn0_db, rate, rng):
    y = 1 - 2 * words + value() * rng.standard_normal(words.shape)
    return sg.Observation(y, y)
"""


@pytest.mark.slow
def test_a_part_that_workers_must_import_is_held_to_the_version_here(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PYTHONPATH", f"{tmp_path}{os.pathsep}{Path(sg.__file__).parents[1]}")
    (tmp_path / "locked_part.py").write_text(
        "import threading\nLOCK, LIMIT = threading.Lock(), 1\n"
        "def part(seen):\n    with LOCK:\n        return seen.y.clip(-LIMIT, LIMIT)\n"
    )
    keys = {"receivers": [{"law": "locked_part:part"}]}
    assert counts(run(None, 200, workers=2, **keys)) == counts(run(None, 200, **keys))
    sys.modules["locked_part"].LIMIT = 0.5
    with pytest.raises(ValueError, match="a worker has another version of locked_part:part"):
        run(None, 200, workers=2, **keys)
