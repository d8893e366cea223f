"""The tracker's excess error on the paper's paths, and the time of an update."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import softgrand as sg
from benchmarks.measure import Result, best_time
from softgrand.channels import sinusoid_path
from softgrand.studies.drift import DriftTrial
from softgrand.studies.paper.setting import BLOCKS, BUDGET, CODEWORDS, N
from softgrand.theory.intervals import mean_interval
from softgrand.tracking.estimator import PAPER_BETA_RANGE, PAPER_SCALE_RANGE

# For each drift period, the targets with 5 pilots a block and with none.
TARGETS = {120: (0.65, 0.85), 40: (1.05, 1.15)}


def results() -> Iterator[Result]:
    rng, new_tracker = (
        np.random.default_rng(1),
        partial(sg.Tracker, PAPER_BETA_RANGE, PAPER_SCALE_RANGE, amplitude=1),
    )
    for period, targets in TARGETS.items():
        trial = DriftTrial(sinusoid_path(BLOCKS, period), N, CODEWORDS, BUDGET, 256, rng)
        for pilots, target in zip((5, 0), targets, strict=True):
            excess = mean_interval(1e3 * trial.excess_errors([trial.tracked(new_tracker, pilots, rng)])[0])
            name = f"T = {period}, {pilots} pilots a block: excess error x 1000 (± {excess.half_width:.3f})"
            yield Result(name, float(excess.value), at_most=target)
    tracker, blocks = sg.Tracker(), sg.GGN(1.5, 0.5).transmit(np.zeros((1000, 128)), rng)
    seconds = best_time(lambda: [tracker.update(y) for y in blocks])
    yield Result("an update at n = 128, milliseconds", 1e3 * seconds / len(blocks), at_most=1)
