"""Panel (a): the mixture and the static law on every path with a given number of switches."""

from dataclasses import dataclass

import numpy as np

from softgrand import _checks as check
from softgrand._checks import Floats, Integers, Seed
from softgrand.channels import switching_paths
from softgrand.laws import all_corrections, product_log_probs
from softgrand.studies.paper.setting import BUDGET, CODEWORDS, REPETITIONS, STATES, N
from softgrand.theory.ensemble import ensemble_error


@dataclass(frozen=True)
class SwitchingStudy:
    """Excess errors over the oracle, with a row for each repetition and a column for each true path."""

    paths: Integers
    mixture: Floats
    static: Floats
    largest_mismatch: float
    """The largest log2(p/Q) of the mixture, over all outputs and corrections."""


def mixture_table(llrs: Floats, paths: Integers) -> Floats:
    """Return the mean over `paths` of each correction's posterior, from LLRs of shape (blocks, n, states)."""
    n = paths.shape[1]
    along_paths = llrs[:, np.arange(n), paths]
    # A path's posterior is an outer product of two halves, so the sum over paths is one matrix product.
    tables, rows = [], []
    for half in (slice(n // 2), slice(n // 2, n)):
        tables.append(np.exp(product_log_probs(along_paths[..., half])))
        weights = 2 ** np.arange(along_paths[..., half].shape[-1])
        rows.append(
            np.argsort(all_corrections(len(weights)) @ weights)[all_corrections(n)[:, half] @ weights]
        )
    return (tables[0].mT @ tables[1])[:, rows[0], rows[1]] / len(paths)


def switching_study(switches: int, rng: Seed) -> SwitchingStudy:
    """Run every path that starts in state 0 and has exactly `switches` switches."""
    rng = check.generator(rng)
    admissible = switching_paths(N, len(STATES), switches, first_state=0)
    paths = admissible[np.count_nonzero(np.diff(admissible), axis=1) == switches]
    excess, mismatch = [], 0.0
    for path in paths:
        y = 1 + np.choose(path, [state.noise((REPETITIONS, N), rng) for state in STATES])
        llrs = np.stack([state.llr(y) for state in STATES], axis=-1)
        oracle = product_log_probs(llrs[:, np.arange(N), path])
        mixture = np.log(mixture_table(llrs, admissible))
        laws = (oracle, mixture, product_log_probs(llrs[..., 0]))
        errors = np.array([ensemble_error(np.exp(oracle), law, CODEWORDS, BUDGET) for law in laws])
        excess.append(errors[1:] - errors[0])
        mismatch = max(mismatch, (oracle - mixture).max() / np.log(2))
    of_mixture, of_static = np.stack(excess, axis=-1)
    return SwitchingStudy(paths, of_mixture, of_static, float(mismatch))
