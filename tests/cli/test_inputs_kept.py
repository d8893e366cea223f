"""No run writes over a file that it reads, under whatever name."""

import json
import os
import sys
from pathlib import Path

import numpy as np
import pytest

import softgrand as sg
from softgrand.cli import main
from softgrand.files import decode_capture, write_decodings

PART = """
import numpy as np
import kept_helper

def front_end(seen):
    return np.loadtxt("weight.txt") * seen.y
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    samples = np.full(63, 1.5, np.float32)
    for name in ("rec.sigmf-data", "samples.dat", "llr.f32"):
        samples.tofile(name)
    samples.astype(np.complex64).tofile("link.cf32")
    fields = {"core:datatype": "rf32_le"}
    Path("rec.sigmf-meta").write_text(json.dumps({"global": fields}))
    Path("other.sigmf-meta").write_text(json.dumps({"global": fields | {"core:dataset": "samples.dat"}}))
    sg.write_alist(sg.hamming_code(7, 4), "h.alist")
    sg.write_alist(sg.hamming_code(3, 1), "small.alist")
    Path("syndromes.txt").write_text("000\n" * 9)
    np.save("gains.npy", np.ones(9, complex))
    Path("kept_part.py").write_text(PART)
    Path("kept_helper.py").write_text("WEIGHT = 2\n")
    Path("weight.txt").write_text("2\n")
    os.symlink("llr.f32", "soft.csv")
    os.link("llr.f32", "hard.csv")
    yield
    for name in ("kept_part", "kept_helper"):
        sys.modules.pop(name, None)


def contents():
    return {path.name: path.read_bytes() for path in Path().iterdir() if path.is_file()}


@pytest.mark.parametrize(
    ("flags", "target"),
    [
        ("llr.f32", "llr.f32"),
        ("llr.f32", "soft.csv"),
        ("llr.f32", "hard.csv"),
        ("soft.csv --format float32", "llr.f32"),
        ("- --format float32", "llr.f32"),
        ("rec.sigmf-meta", "rec.sigmf-data"),
        ("rec.sigmf-data", "rec.sigmf-meta"),
        ("rec.sigmf-data --format float32", "rec.sigmf-meta"),
        ("other.sigmf-meta", "samples.dat"),
        ("llr.f32 --code h.alist", "h.alist"),
        ("llr.f32 --code product:small.alist", "small.alist"),
        ("llr.f32 --code product:hamming:3,1+h.alist", "h.alist"),
        ("llr.f32 --syndrome syndromes.txt", "syndromes.txt"),
        ("link.cf32 --modulation bpsk --noise 1 --gain gains.npy", "gains.npy"),
        ("llr.f32 --front-end kept_part:front_end", "kept_part.py"),
        ("llr.f32 --front-end kept_part:front_end", "kept_helper.py"),
        ("llr.f32 --front-end kept_part:front_end", "weight.txt"),
    ],
)
def test_out_is_refused_for_every_file_that_is_read(flags, target, capsys, monkeypatch):
    code = [] if "--code" in flags else ["--code", "hamming:7,4"]
    before = contents()
    with open("llr.f32") as redirected:
        monkeypatch.setattr(sys, "stdin", redirected)
        assert main(["decode", *code, *flags.split(), "--out", target]) == 2
    assert f"{target}: --out would overwrite this input" in capsys.readouterr().err
    assert contents() == before


def test_an_earlier_output_is_replaced():
    for code in ("hamming:7,4", "hamming:3,1"):
        assert main(["decode", "llr.f32", "--code", code, "--out", "words.csv"]) == 0
        rows = Path("words.csv").read_text().split()
    assert len(rows) == 1 + 21


@pytest.mark.parametrize("gather", [iter, list])
@pytest.mark.parametrize("target", ["rec.sigmf-meta", "rec.sigmf-data", "h.alist"])
def test_python_keeps_its_inputs_too(target, gather):
    before = contents()
    with pytest.raises(ValueError, match="would overwrite this input"):
        write_decodings(gather(decode_capture(sg.read_code("h.alist"), "rec.sigmf-meta")), target)
    assert contents() == before
