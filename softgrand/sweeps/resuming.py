"""A results file that a sweep adds to. Its rows are taken only if today's parts would have given them."""

import contextlib
import dataclasses
import json
from pathlib import Path
from typing import Any

from softgrand._parts import name_of, within
from softgrand.files.results import COUNTS, Point, read_results, write_results
from softgrand.files.saving import PathLike, is_stream, locked
from softgrand.sweeps.corrections import REVISION, corrections_since, with_todays_defaults
from softgrand.sweeps.counting import advance
from softgrand.sweeps.experiment import differences
from softgrand.sweeps.link import Link
from softgrand.sweeps.replay import Record, first_records, pieces_to_replay, replayed
from softgrand.sweeps.scenario import Scenario
from softgrand.sweeps.workers import HERE, Pool

Table = dict[float, list[Point]]


class Store:
    """The file of one scenario. `blank` has a point for each receiver, with no level or counts."""

    def __init__(self, path: PathLike, scenario: Scenario, blank: list[Point]) -> None:
        self.path, self._scenario, self._blank = path, scenario, blank
        self._parts = scenario._own_parts
        self._shared: set[float] = set()  # Levels that another run is adding to, and that have been checked.

    def begun(self, link: Link) -> list[Point]:
        """Return a level's points with no blocks. Those of a user's parts get a record to replay."""
        if not self._parts:
            return self._blank
        records = first_records(link)
        return [dataclasses.replace(p, replay=r.text) for p, r in zip(self._blank, records, strict=True)]

    def read(self) -> Table:
        """Return what the file holds of this experiment, and refuse a file that holds anything else."""
        if is_stream(self.path) or not Path(self.path).is_file() or Path(self.path).stat().st_size == 0:
            return {}
        stored, names = read_results(self.path, to_rewrite=True), [point.receiver for point in self._blank]
        ours = json.loads(self._blank[0].experiment) | {"code": self._blank[0].code_hash}
        for experiment, code in dict.fromkeys((point.experiment, point.code_hash) for point in stored):
            with within(str(self.path)):
                theirs = with_todays_defaults(json.loads(experiment) | {"code": code}, ours, stored)
            if differing := differences(ours, theirs):
                # A correction may have changed a default, so that the same command means other keys.
                reasons = [each for point in stored for each in corrections_since(point)]
                note = f" (since it was written, {'; '.join(dict.fromkeys(reasons))})"
                raise ValueError(
                    f"{self.path} holds a different experiment, which differs in its {' and '.join(differing)}"
                    f"{note * (differing == ['receivers'] and bool(reasons))}: choose another file"
                )
        table: Table = {}
        for point in stored:
            table.setdefault(point.ebn0_db, []).append(point)
        for level, points in table.items():
            if sorted(p.receiver for p in points) != sorted(names) or len({p.blocks for p in points}) > 1:
                raise ValueError(
                    f"{self.path}: at {level:g} dB there must be a row for each receiver, all with equal blocks"
                )
            points.sort(key=lambda point: names.index(point.receiver))
        return table

    def checked(self, table: Table, pool: Pool, progress: bool) -> Table:
        """Return stored levels as today's, or refuse them. The shortest go first, so that a refusal comes soon."""
        levels = sorted(table, key=lambda level: table[level][0].blocks)
        return {level: self._checked(table[level], pool, progress) for level in levels}

    def save(self, table: Table) -> None:
        """Write the table, and keep what another run has written meanwhile."""
        with contextlib.nullcontext() if is_stream(self.path) else locked(self.path):
            merged = dict(table)
            for level, points in self.read().items():
                # Counts are a function of the blocks, so keep the longer.
                if level not in table or points[0].blocks > table[level][0].blocks:
                    is_known = level in self._shared and all(p.revision == REVISION for p in points)
                    merged[level] = points if is_known else self._checked(points, HERE, progress=False)
                    self._shared.add(level)
            write_results([point for level in sorted(merged) for point in merged[level]], self.path)

    def _checked(self, points: list[Point], pool: Pool, progress: bool) -> list[Point]:
        records = [record for point in points if (record := Record.read(point.replay))]
        if any(map(corrections_since, points)) or (self._parts and len(records) < len(points)):
            points = self._run_again(points, pool, progress)
        elif self._parts:
            self._replay(points, records, pool)
        # An older file describes the same experiment with other keys.
        today: dict[str, Any] = {"experiment": self._blank[0].experiment, "revision": REVISION}
        return [dataclasses.replace(point, **today) for point in points]

    def _replay(self, points: list[Point], stored: list[Record], pool: Pool) -> None:
        link = self._scenario.link(points[0].ebn0_db)
        pieces = pieces_to_replay(link, points[0].blocks, stored)
        found = replayed(first_records(link), pieces, pool.start(link)(pieces))
        for receiver, old, new in zip(self._scenario.receivers, stored, found, strict=True):
            if key := old.first_change(new):
                # A change may first show at a later step, in a part that is built in.
                path = {"kind": link.channel["kind"], "law": receiver["law"], "decoder": receiver["decoder"]}
                steps = list(path.values())[: list(path).index(key) + 1]
                own = [name_of(part) for part in steps if not isinstance(part, str)][-1:] or self._parts
                raise ValueError(
                    f"{self.path} holds a different experiment: its blocks at {link.ebn0_db:g} dB now turn out "
                    f"differently ({' or '.join(own)} has changed), so choose another file. "
                    "A part that draws from an unseeded generator changes with every run"
                )

    def _run_again(self, points: list[Point], pool: Pool, progress: bool) -> list[Point]:
        """Run all of a level's blocks, since nothing less can vouch for its counts."""
        level, blocks = points[0].ebn0_db, points[0].blocks
        link = self._scenario.link(level)
        again = [
            dataclasses.replace(p, error_target=blocks + 1, block_limit=blocks) for p in self.begun(link)
        ]
        for counted in advance(link, again, pool, progress, "checking "):
            again = counted
        for old, new in zip(points, again, strict=True):
            if name := next((name for name in COUNTS if getattr(old, name) != getattr(new, name)), None):
                causes = []
                if reasons := corrections_since(old):
                    causes.append(f"it has been corrected since the file was written: {'; '.join(reasons)}")
                if self._parts:
                    causes.append(f"{' or '.join(self._parts)} has changed, or holds a generator of its own")
                raise ValueError(
                    f"{self.path} holds a different experiment: on its {blocks:,} blocks at {level:g} dB, receiver "
                    f"{old.receiver!r} now counts {name} = {getattr(new, name):,}, and not {getattr(old, name):,} "
                    f"({', or '.join(causes) or 'softgrand or NumPy has changed'}), so choose another file"
                )
        return [dataclasses.replace(old, replay=new.replay) for old, new in zip(points, again, strict=True)]
