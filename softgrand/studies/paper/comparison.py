"""The whole study from one seed, and its figures beside the paper's."""

import csv
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib import resources
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from softgrand import _checks as check
from softgrand._checks import Floats, Seed
from softgrand.channels import GGN, drift_speed, path_count, sinusoid_path
from softgrand.studies.paper import setting
from softgrand.studies.paper.switching import SwitchingStudy, switching_study
from softgrand.studies.paper.tracking import (
    Calibration,
    DecodingStudy,
    calibrate,
    decoding_study,
    tracking_errors,
)
from softgrand.theory.refresh import RefreshBound
from softgrand.tracking.estimator import PAPER_BETA_RANGE, PAPER_SCALE_RANGE

_STANDARD_ERRORS = 4


class Row(NamedTuple):
    """One figure of the paper beside ours."""

    name: str
    paper: float
    ours: float
    agrees: bool


@dataclass(frozen=True)
class Study:
    """The raw results behind the four panels, keyed by switches or by drift period."""

    switching: dict[int, SwitchingStudy]
    calibration: Calibration
    tracking: dict[int, Floats]
    decoding: dict[int, DecodingStudy]

    def compare(self) -> list[Row]:
        """Return every figure that the paper reports, beside ours.

        An exact figure must match to its last printed digit, and an estimate to four standard deviations of
        one run. A best period agrees if the error at the paper's is within four standard errors of the least.
        """
        reported = resources.files(__package__).joinpath("reported.csv").read_text(encoding="utf-8")
        entries = {entry["name"]: entry for entry in csv.DictReader(reported.splitlines())}
        ours = _exact_figures(float(entries["c_est"]["paper"])) | self._estimates()
        rows = []
        for name, entry in entries.items():
            paper = float(entry["paper"])
            if entry["kind"] == "argmin":
                agrees = _is_near_best(self.tracking[int(name.removeprefix("argmin_t"))], int(paper))
            else:
                agrees = abs(ours[name] - paper) <= float(entry["tolerance"])
            rows.append(Row(name, paper, float(ours[name]), bool(agrees)))
        return rows

    def _estimates(self) -> dict[str, float]:
        hardest, column = self.switching[setting.MAX_SWITCHES], setting.REFRESH_PERIODS.index
        return {
            "paths_s3": len(hardest.paths),
            "mixture_excess_s3": hardest.mixture.mean(),
            "static_excess_s3": hardest.static.mean(),
            "mixture_wins_s3": (hardest.mixture.mean(axis=0) < hardest.static.mean(axis=0)).sum(),
            "c_est": self.calibration.risk_constant,
            "boundary_calibration": self.calibration.boundary_share,
            "boundary_decoding": float(np.mean([run.boundary_share for run in self.decoding.values()])),
            "tracked_excess_t120_q20": self.decoding[120].tracked[:, column(20)].mean(),
            "tracked_excess_t40_q8": self.decoding[40].tracked[:, column(8)].mean(),
            **{f"static_excess_t{period}": run.static.mean() for period, run in self.decoding.items()},
            **{
                f"argmin_t{period}": setting.REFRESH_PERIODS[errors.mean(axis=0).argmin()]
                for period, errors in self.tracking.items()
            },
        }


def run_study(rng: Seed, *, progress: bool = False) -> Study:
    """Run all of the paper's experiments at full size. Each has its own stream of random numbers."""
    jobs: list[tuple[str, int, Callable[[Seed], Any]]] = [
        *(("switching", s, partial(switching_study, s)) for s in range(setting.MAX_SWITCHES + 1)),
        ("calibration", 0, calibrate),
        *(("tracking", t, partial(tracking_errors, t)) for t in setting.DRIFT_PERIODS),
        *(("decoding", t, partial(decoding_study, t)) for t in setting.DECODED_DRIFT_PERIODS),
    ]
    streams = check.generator(rng).spawn(len(jobs))
    done: dict[str, dict[int, Any]] = {part: {} for part, _, _ in jobs}
    bar = tqdm(jobs, unit="experiment", disable=not progress)
    # The products are small, so more BLAS threads would only spin, and each would add its CPU time.
    with threadpool_limits(1):
        for (part, key, job), stream in zip(bar, streams, strict=True):
            bar.set_description(part)
            done[part][key] = job(stream)
    return Study(done["switching"], done["calibration"][0], done["tracking"], done["decoding"])


def _exact_figures(risk_constant: float) -> dict[str, float]:
    paths = {period: sinusoid_path(setting.BLOCKS, period) for period in setting.DRIFT_PERIODS}
    visited = np.unique(np.concatenate(list(paths.values())).round(12), axis=0)
    box = [(b, s) for b in np.linspace(*PAPER_BETA_RANGE, 7) for s in np.linspace(*PAPER_SCALE_RANGE, 5)]
    rate = math.log2(setting.CODEWORDS) / setting.N
    figures = {
        "codewords": setting.CODEWORDS,
        "budget": setting.BUDGET,
        "code_rate": rate,
        "rate_with_pilots": rate / (1 + setting.PILOT_RATIO),
        "switching_entropy": max(state.entropy() for state in setting.STATES),
        "path_entropy": max(GGN(beta, math.exp(eta)).entropy() for beta, eta in visited),
        "box_entropy": max(GGN(*point).entropy() for point in box),
        "class_size_s3": path_count(setting.N, len(setting.STATES), setting.MAX_SWITCHES, first_state=0),
    }
    for period, path in paths.items():
        bound = RefreshBound(risk_constant, drift_speed(path), setting.PILOT_RATIO, setting.N)
        figures |= {f"speed_t{period}": bound.speed, f"proxy_t{period}": bound.best_period}
    return figures


def _is_near_best(errors: Floats, period: int) -> bool:
    pair = errors[:, [setting.REFRESH_PERIODS.index(period), errors.mean(axis=0).argmin()]]
    gap = pair[:, 0].mean() - pair[:, 1].mean()
    return bool(gap <= _STANDARD_ERRORS * math.sqrt(pair.var(axis=0, ddof=1).sum() / len(pair)))
