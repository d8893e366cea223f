"""Running a scenario: when a point stops, what is counted, and how a run is saved and resumed."""

import contextlib
import dataclasses
import json
import time
import warnings
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from softgrand import _notice
from softgrand._checks import Integers
from softgrand._parts import HopelessBlockError
from softgrand.files.results import COUNTS, Point, Results, read_results, settings_of, write_results
from softgrand.files.saving import PathLike, check_writable, is_stream, locked
from softgrand.sweeps.experiment import differences
from softgrand.sweeps.link import Link, Outcomes
from softgrand.sweeps.recording import warn_of_reuse
from softgrand.sweeps.scenario import Scenario, code_hash, read_scenario
from softgrand.sweeps.workers import Pool, open_pool

_SECONDS_A_ROUND = 1.0
_MOST_GROWTH, _WHOLE_CHUNK = 8, 2**14

Table = dict[float, list[Point]]


def simulate(
    scenario: Scenario | PathLike,
    out: PathLike | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> Results:
    """Run a sweep, and return the counts of each receiver at each noise level.

    Args:
        scenario: A scenario, or its file.
        out: A CSV file that is saved about once a second. If it holds the same experiment already, the run
            carries on from it, and its other points are kept. Any other file is refused. A pipe or a device
            gets the table once, at the end.
        workers: The number of processes, one a core by default. The counts do not depend on it.
        scheduler: The address of a Dask scheduler to run on instead.
        progress: Show a bar for each point.

    >>> import softgrand as sg
    >>> (point,) = sg.simulate(sg.Scenario("hamming:7,4", ebn0_db=30, max_blocks=1000), workers=1)
    >>> f"{point.errors} of {point.blocks}: {point.block_error_rate:.5f}"
    '0 of 1000: 0.00000 [0.00000, 0.00368]'
    """
    scenario = scenario if isinstance(scenario, Scenario) else read_scenario(scenario)
    # Taken once, since a part that keeps a log of its calls would seem to change as it runs.
    blank, table = _blank_points(scenario), Table()
    is_file = out is not None and not is_stream(out)
    if out is not None:
        check_writable(out)
        table = _saved(blank, out)
    save_at, unsaved = -np.inf, False
    try:
        with open_pool(workers, scheduler) as pool:
            for level in scenario.ebn0_db:
                start = _labelled(blank, level, scenario.targets(level), table.get(level))
                for points in _advance(scenario.link(level), start, pool, progress):
                    table[level], unsaved = points, True
                    if out is not None and is_file and (began := time.monotonic()) > save_at:
                        _save(blank, table, out)
                        # A long table is slow to write, and saving must stay a small share of the run.
                        took, unsaved = time.monotonic() - began, False
                        save_at = began + _SECONDS_A_ROUND * max(1, 10 * took)
    except (HopelessBlockError, ChildProcessError, ConnectionError) as error:
        if is_file and table:
            error.args = (f"{error}. The finished blocks are saved in {out}", *error.args[1:])
        raise
    finally:
        _notice.has_bar = False
        if out is not None and unsaved:
            _save(blank, table, out)
    warn_of_reuse(scenario.channel, scenario.code.n * max(points[0].blocks for points in table.values()))
    results = Results(point for level in sorted(table) for point in table[level])
    _warn_of_budgets(results)
    return results


def _warn_of_budgets(results: Results) -> None:
    """Warn of each receiver whose errors may say more about its budget than about the code."""
    for name in dict.fromkeys(point.receiver for point in results):
        if ruled := [point for point in results[name] if point.deciding_budget]:
            settings, levels = settings_of(ruled[0]), ", ".join(f"{point.ebn0_db:g}" for point in ruled)
            errors, abandoned = sum(p.errors for p in ruled), sum(p.abandoned for p in ruled)
            has_quicker = settings["decoder"] == "grand" and settings["law"] != "mixture"
            warnings.warn(
                f"the budget decides the result of {name!r} at {levels} dB: {abandoned:,} of {errors:,} errors "
                f"are blocks abandoned after {ruled[0].deciding_budget:,} queries. To measure the code itself, "
                f"raise the budget{', or try the decoder gcd' * has_quicker}",
                stacklevel=3,
            )


def _advance(link: Link, points: list[Point], pool: Pool, progress: bool) -> Iterator[list[Point]]:
    """Yield one noise level's counts after each round of pieces, until it may stop."""
    level, target, limit = link.ebn0_db, points[0].error_target, points[0].block_limit
    # A block may take a microsecond or a minute, so the first pieces are single blocks.
    size, length, begun = pool.least, 1 if link.is_divisible else _WHOLE_CHUNK, time.monotonic()
    run = pool.start(link)

    def share_done(points: list[Point]) -> float:
        blocks, fewest = points[0].blocks, min(point.errors for point in points)
        by_errors = min(fewest / target, 1 if blocks % link.stride == 0 else 0.99)
        return min(max(by_errors, blocks / limit), 1)

    layout = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}<{remaining}{postfix}"
    with tqdm(
        total=1,
        initial=share_done(points),
        desc=f"{level:g} dB",
        bar_format=layout,
        disable=not progress,
        mininterval=0.5,
        miniters=0,
    ) as bar:
        _notice.has_bar = progress
        while share_done(points) < 1:
            started, blocks = time.monotonic(), points[0].blocks
            likely_end = blocks / max(share_done(points), 1e-9)
            pieces = _pieces(link, range(blocks, limit), likely_end, pool.least, size, length)
            for outcomes in run(pieces):
                if share_done(points) == 1:
                    break
                if isinstance(outcomes, HopelessBlockError):
                    if points[0].blocks > blocks:
                        yield points
                    raise outcomes
                points = _counted(points, outcomes, target if link.stride == 1 else None)
            yield points
            took, longest = max(time.monotonic() - started, 1e-6), max(map(len, pieces))
            if link.is_divisible:
                # Workers wait for the slowest piece, and long pieces even that out. So a long run may have them.
                allowed = max(_SECONDS_A_ROUND, min((started - begun) / 10, 30 * _SECONDS_A_ROUND))
                fitting = longest * (size / pool.least) * allowed / took
                wanted = min(fitting, max(length, longest * _MOST_GROWTH))
                length = min(max(int(wanted), 1), _WHOLE_CHUNK)
            is_quick = took < _SECONDS_A_ROUND and length >= len(link.chunk(points[0].blocks))
            size = min(2 * size, pool.most) if is_quick else max(size // 2, pool.least)
            tally = "/".join(str(point.errors) for point in points)
            bar.set_postfix_str(f"{tally} errors in {points[0].blocks:,} blocks", refresh=False)
            bar.update(share_done(points) - bar.n if progress else 0)


def _pieces(link: Link, left: range, likely_end: float, least: int, most: int, length: int) -> list[range]:
    """Return the next round's runs of up to `length` blocks, each within one chunk."""
    pieces: list[range] = []
    block = left.start
    while block < left.stop and len(pieces) < (most if block < likely_end else least):
        pieces.append(range(block, min(link.chunk(block).stop, block + length, left.stop)))
        block = pieces[-1].stop
    return pieces


def _counted(points: list[Point], outcomes: Outcomes, target: int | None) -> list[Point]:
    """Add the blocks up to the one at which the last receiver reaches the target."""
    failed = (outcomes.bit_errors > 0) | (outcomes.abandoned > 0) | (outcomes.erased > 0)
    stop = failed.shape[1]
    if target is not None:
        missing = [
            (np.flatnonzero(row), target - point.errors) for row, point in zip(failed, points, strict=True)
        ]
        stop = max(int(at[more - 1]) + 1 if more <= len(at) else stop for at, more in missing if more > 0)
    counted = []
    for row, point in enumerate(points):
        bit_errors, abandoned, erased, queries = (column[row, :stop].astype(np.int64) for column in outcomes)
        added = {"blocks": stop, "errors": int(failed[row, :stop].sum())}
        added |= {"abandoned": int(abandoned.sum()), "erased": int(erased.sum())}
        added["undetected"] = added["errors"] - added["abandoned"] - added["erased"]
        added["bit_errors"], added["bit_errors_squared"] = _moments(bit_errors)
        added["queries"], added["queries_squared"] = _moments(queries)
        counted.append(Point(**vars(point) | {name: getattr(point, name) + added[name] for name in COUNTS}))
    return counted


def _moments(values: Integers) -> tuple[int, int]:
    """Return the exact sum and sum of squares, which can pass 64 bits."""
    exact = values if values.max() < 2**24 else values.astype(object)
    return int(exact.sum()), int(exact @ exact)


def _blank_points(scenario: Scenario) -> list[Point]:
    """Return a point for each receiver, with no level or counts yet."""
    experiment, software = scenario.experiment, f"softgrand {version('softgrand')}, numpy {np.__version__}"
    return [
        Point(
            ebn0_db=0.0,
            receiver=receiver["name"],
            error_target=scenario.errors,
            block_limit=scenario.max_blocks,
            code=scenario.code_name,
            n=scenario.code.n,
            k=scenario.code.k,
            code_hash=code_hash(scenario.code),
            experiment=experiment,
            software=software,
        )
        for receiver in scenario.receivers
    ]


def _labelled(
    blank: list[Point], level: float, targets: tuple[int, int], earlier: list[Point] | None
) -> list[Point]:
    labels: dict[str, Any] = {"ebn0_db": level, "error_target": targets[0], "block_limit": targets[1]}
    return [
        dataclasses.replace(new, **labels, **{name: getattr(old, name) for name in COUNTS})
        for new, old in zip(blank, earlier or blank, strict=True)
    ]


def _saved(blank: list[Point], path: PathLike) -> Table:
    """Return what a file holds of this experiment, and refuse a file that holds anything else."""
    if is_stream(path) or not Path(path).is_file() or Path(path).stat().st_size == 0:
        return {}
    table: Table = {}
    ours = json.loads(blank[0].experiment) | {"code": blank[0].code_hash}
    for point in read_results(path, to_rewrite=True):
        theirs = json.loads(point.experiment) | {"code": point.code_hash}
        if differing := differences(ours, theirs):
            raise ValueError(
                f"{path} holds a different experiment, which differs in its {' and '.join(differing)}: "
                "choose another file"
            )
        # An older file describes the same experiment with fewer keys.
        table.setdefault(point.ebn0_db, []).append(dataclasses.replace(point, experiment=blank[0].experiment))
    names = [point.receiver for point in blank]
    for level, points in table.items():
        if sorted(point.receiver for point in points) != sorted(names) or len({p.blocks for p in points}) > 1:
            raise ValueError(
                f"{path}: at {level:g} dB there must be a row for each receiver, all with equal blocks"
            )
        points.sort(key=lambda point: names.index(point.receiver))
    return table


def _save(blank: list[Point], table: Table, path: PathLike) -> None:
    # Another run may have written the file meanwhile. Counts are a function of the blocks, so keep the longer.
    with contextlib.nullcontext() if is_stream(path) else locked(path):
        merged = _saved(blank, path)
        for level, points in table.items():
            merged[level] = max(points, merged.get(level, points), key=lambda rows: rows[0].blocks)
        write_results([point for level in sorted(merged) for point in merged[level]], path)
