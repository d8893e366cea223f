"""A whole sweep point against the drawing of its noise."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import softgrand as sg
from benchmarks.measure import Result, best_time, run_python, time_ratio

BLOCKS = 10**6


def results() -> Iterator[Result]:
    scenario = sg.Scenario(
        "crc:128,116,0x8f3", 6, receivers=[{"order": "orb"}], errors=BLOCKS, max_blocks=BLOCKS
    )
    rng, buffer = np.random.default_rng(1), np.empty((1000, 128))
    sweep = partial(sg.simulate, scenario, workers=1)
    yield Result("a sweep point: microseconds a block", 1e6 * best_time(sweep) / BLOCKS)
    ratio = time_ratio(sweep, lambda: [rng.standard_normal(out=buffer) for _ in range(BLOCKS // len(buffer))])
    yield Result("  over drawing its noise", ratio, at_most=2)
    command = "-m softgrand simulate --code crc:128,116,0x8f3 --order orb --ebn0 6 --errors 1e9 --workers 1"
    short, long = (
        run_python(*command.split(), "--max-blocks", str(b)).megabytes for b in (BLOCKS, 10 * BLOCKS)
    )
    yield Result("  memory for 10^7 blocks over 10^6", long / short, at_most=1.02)
