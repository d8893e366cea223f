"""Decoded blocks as CSV."""

from collections.abc import Iterable, Iterator

import numpy as np

from softgrand._checks import Bits
from softgrand.decoding import Decoding
from softgrand.files.saving import PathLike, save
from softgrand.tracking import Reception


def decodings_csv(batches: Iterable[Decoding]) -> Iterator[bytes]:
    """Yield the CSV of each batch. The header comes with the first, so a failure before that yields nothing."""
    done = 0
    for batch in batches:
        names = ["p_correct"] + (["beta", "scale"] if isinstance(batch, Reception) else [])
        reals = [getattr(batch, name) for name in names]
        form = b"%d,%s,%s,%d,%d" + b"".join(b"," if real is None else b",%.12g" for real in reals) + b"\n"
        rows = zip(
            range(done, done + len(batch.codeword)),
            _digits(batch.codeword),
            _digits(batch.message),
            *(column.tolist() for column in (batch.queries, batch.abandoned, *reals) if column is not None),
            strict=True,
        )
        header = "" if done else f"block,codeword,message,queries,abandoned,{','.join(names)}\n"
        yield header.encode() + b"".join([form % row for row in rows])
        done += len(batch.codeword)


def write_decodings(batches: Iterable[Decoding], path: PathLike) -> None:
    """Write batches as CSV while they arrive. The file is replaced only once all of them have."""
    save(path, decodings_csv(batches))


def _digits(words: Bits) -> list[bytes]:
    if words.shape[1] == 0:
        return [b""] * len(words)
    return np.ascontiguousarray(words + ord("0"), dtype=np.uint8).view(f"S{words.shape[1]}").ravel().tolist()
