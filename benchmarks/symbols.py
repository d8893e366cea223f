"""Queries a second in symbol order, against those of the plain C decoder."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import softgrand as sg
from benchmarks import baseline
from benchmarks.measure import Result, time_ratio
from benchmarks.unit import received
from softgrand._checks import Floats
from softgrand.codes import named_code
from softgrand.decoding.built_in import Soft

# The code, the size of the QAM, and Eb/N0 in dB.
CASES = (
    ("crc:128,112,0x9eb2", 16, 7),
    ("crc:128,112,0x9eb2", 16, 8),
    ("crc:128,112,0x9eb2", 256, 16),
    ("rs:15,11", 16, 6),
)
BLOCKS = 2000


def _decode(code: sg.LinearCode, logs: Floats, soft: Soft) -> sg.Decoding:
    return sg.decode(code, sg.SymbolLaw(logs), budget=10**6, soft=soft)


def results() -> Iterator[Result]:
    binary = named_code(CASES[0][0])
    plain = partial(baseline.decode, binary, received(binary, 4, 5000))
    plain_queries = plain()[1].sum()
    for name, size, ebn0_db in CASES:
        code, qam, rng = named_code(name), sg.QAM(size), np.random.default_rng(1)
        noise = 1 / (code.rate * qam.bits_per_symbol * 10 ** (ebn0_db / 10))
        sent = qam.modulate(code.encode(rng.integers(2, size=(BLOCKS, code.k))))
        y = sent + rng.normal(0, np.sqrt(noise / 2), (*sent.shape, 2)) @ [1, 1j]
        exact = qam.log_likelihoods(y, noise)
        yield Result(
            f"{name}, {size}-QAM, {ebn0_db} dB: mean queries", _decode(code, exact, False).queries.mean()
        )
        rows: tuple[tuple[str, Floats, Soft, float | None], ...] = (
            ("queries a second, over the baseline's", exact, False, 0.2),
            ("with the random-code formula", exact, "random-code", None),
            ("with whole log likelihoods", exact.round(), False, None),
        )
        for label, logs, soft, target in rows:
            share = _decode(code, logs, soft).queries.sum() / plain_queries
            speed = share * time_ratio(plain, partial(_decode, code, logs, soft), runs=3)
            yield Result(f"  {label}", speed, at_least=target)
