"""What a row records of a few blocks, so that a resumed run can tell whether a user's parts still do the same.

The samples, LLRs and words of the first chunk show most changes. A decoder may change on hard blocks alone, so the
record also has the outcomes of the first thousand blocks and of the first errors, wherever those came.
"""

import json
import zlib
from typing import Any, NamedTuple

import numpy as np

from softgrand.sweeps.link import Link, Outcomes

_FIRST_BLOCKS, _FIRST_ERRORS = 1024, 8
# Blocks that were decoded right must still be, so a long run replays this share of its own too, up to a limit.
_SHARE, _MOST_BLOCKS = 16, 2**16
_TOLERANCE = 1e-5  # Processors differ in their last digits, and a part may work in single precision.


class Record(NamedTuple):
    """One receiver's record at one level. `words` and `outcomes` are checksums, and `errors` are numbers of blocks."""

    samples: list[float]
    llr: list[float]
    words: int
    outcomes: int
    errors: list[int]

    @classmethod
    def read(cls, text: str) -> "Record | None":
        """Return the record in a cell, or None if it has none that can be used."""
        try:
            samples, llr, words, outcomes, errors = cls(**json.loads(text))
            return cls(
                [*map(float, samples)], [*map(float, llr)], int(words), int(outcomes), [*map(int, errors)]
            )
        except (ValueError, TypeError, OverflowError, RecursionError):
            return None

    @property
    def text(self) -> str:
        return json.dumps(self._asdict(), separators=(",", ":"))

    def after(self, start: int, outcomes: Outcomes) -> "Record":
        """Take in one receiver's next blocks. How they are cut into pieces makes no difference."""
        failed = np.flatnonzero(outcomes.failed)[: max(_FIRST_ERRORS - len(self.errors), 0)]
        kept = np.union1d(np.arange(min(_FIRST_BLOCKS - start, len(outcomes.queries))), failed)
        rows = np.stack([column[kept] for column in outcomes], axis=1).astype("<i8")
        checksum = zlib.crc32(rows.tobytes(), self.outcomes)
        return self._replace(outcomes=checksum, errors=self.errors + (start + failed).tolist())

    def first_change(self, other: "Record") -> str | None:
        """Return the key that chooses the first part on the path whose answers differ, or None."""
        for key, ours, theirs in (("kind", self.samples, other.samples), ("law", self.llr, other.llr)):
            if len(ours) != len(theirs) or not np.allclose(ours, theirs, rtol=0, atol=_TOLERANCE):
                return key
        return None if self[2:] == other[2:] else "decoder"


def first_records(link: Link) -> list[Record]:
    """Return each receiver's record before any block is counted."""
    records = []
    for samples, source, result in link.first_answers():
        columns = [] if result is None else [result.codeword, result.queries, result.abandoned, result.erased]
        words = zlib.crc32(b"".join(column.astype("<i8").tobytes() for column in columns))
        records.append(Record(_sketch(samples), _sketch(source), words, 0, []))
    return records


def replayed(records: list[Record], pieces: list[range], done: list[Any]) -> list[Record]:
    """Return the records after some pieces. They stop at a block that a search gave up on."""
    for piece, outcomes in zip(pieces, done, strict=False):
        if not isinstance(outcomes, Outcomes):
            break
        records = [record.after(piece.start, outcomes.of(row)) for row, record in enumerate(records)]
    return records


def pieces_to_replay(link: Link, blocks: int, records: list[Record]) -> list[range]:
    """Return the chunks that a level's records speak of, as far as its blocks go."""
    chunks = {link.chunk(block) for record in records for block in record.errors if 0 <= block < blocks}
    block = 0
    while block < min(blocks, max(_FIRST_BLOCKS, min(blocks // _SHARE, _MOST_BLOCKS))):
        chunks.add(link.chunk(block))
        block = link.chunk(block).stop
    return [range(each.start, min(each.stop, blocks)) for each in sorted(chunks, key=min)]


def _sketch(values: Any) -> list[float]:
    """Return the size and the direction of an array, in two numbers that move little if the array does."""
    if not isinstance(values, np.ndarray) or values.dtype.kind not in "biufc":
        return []  # A law shows in the queries.
    flat = np.concatenate([values.real.ravel(), values.imag.ravel()]).astype(float)
    flat = np.arcsinh(np.nan_to_num(flat))  # So that no huge value hides the rest.
    size = np.linalg.norm(flat) or 1.0
    direction = flat @ np.cos(np.arange(len(flat), dtype=float) ** 2) / size
    return [round(float(value), 7) for value in (np.log(size), direction)]
