"""The default decoder against gcd where GRAND falls short, and against GRAND where it does not."""

from collections.abc import Iterator
from functools import partial

import softgrand as sg
from benchmarks.measure import Result, time_ratio
from benchmarks.unit import received, sent_and_received
from softgrand.codes import named_code

_TIMED, _COUNTED = 10_000, 50_000


def results() -> Iterator[Result]:
    for name, ebn0_db in (("ebch:128,64", 2), ("rm:128,64", 2.5), ("bch:255,207", 3.5), ("bch:127,99", 3)):
        code = named_code(name)
        sent, llrs = sent_and_received(code, ebn0_db, _COUNTED)
        results = sg.decode(code, llrs), sg.decode(code, llrs, decoder="gcd")
        ours, theirs = (((each.codeword != sent).any(axis=1) | each.abandoned).sum() for each in results)
        yield Result(
            f"{name}, {ebn0_db} dB: the default's errors over gcd's {theirs}", ours / theirs, at_most=1.05
        )

    code = named_code("ebch:128,64")
    for ebn0_db in (2, 3, 4):
        call = partial(sg.decode, code, received(code, ebn0_db, _TIMED), workers=1)
        ratio = time_ratio(call, partial(call, decoder="gcd"))
        # At 4 dB two ranks in five are under a million, and to count them takes longer than gcd's search.
        yield Result(
            f"ebch:128,64, {ebn0_db} dB: its time over gcd's", ratio, at_most=1.5 if ebn0_db < 4 else None
        )

    for name, ebn0_db in (("crc:128,112,0x9eb2", 4), ("crc:128,104,CRC-24/LTE-A", 5), ("ebch:128,64", 7)):
        code = named_code(name)
        call = partial(sg.decode, code, received(code, ebn0_db, 10 * _TIMED), workers=1)
        ratio = time_ratio(call, partial(call, budget=10**6))
        yield Result(f"{name}, {ebn0_db} dB: its time over GRAND's", ratio, at_most=1.1)
