"""Decoded blocks as CSV."""

from collections.abc import Iterable, Iterator
from typing import Any

from softgrand.decoding import Decoding
from softgrand.decoding.result import digits
from softgrand.files.saving import PathLike, save_output
from softgrand.receiving import GainReception, Reception


def decodings_csv(
    batches: Iterable[Decoding], erasures: bool = False, *, candidates: bool = False, bit_llr: bool = False
) -> Iterator[bytes]:
    """Yield the CSV of each batch. The header comes with the first, so a failure before that yields nothing."""
    done = 0
    for batch in batches:
        names = ["p_correct"] + (["beta", "scale"] if isinstance(batch, Reception) else [])
        if erasures:
            names.append("erased")
        elif batch.erased.any():
            raise ValueError(
                "some blocks are erased, so pass erasures=True to write a column that says which"
            )
        if batch.proved is not None:
            names.append("proved")
        reals = [getattr(batch, name) for name in names]
        if isinstance(batch, GainReception):
            names += ["gain_real", "gain_imag", "gain_variance"]
            reals += [batch.gain.real, batch.gain.imag, batch.gain_variance]
        form = b"%d,%s,%s,%d,%d" + b"".join(b"," if real is None else b",%.12g" for real in reals)
        more = (_list_columns(batch) if candidates else {}) | (_llr_columns(batch) if bit_llr else {})
        form += (
            b"".join(b",%s" if column.dtype.kind == "S" else b",%.12g" for column in more.values()) + b"\n"
        )
        names, reals = [*names, *more], [*reals, *more.values()]
        rows = zip(
            range(done, done + len(batch.codeword)),
            digits(batch.codeword).tolist(),
            digits(batch.message).tolist(),
            *(column.tolist() for column in (batch.queries, batch.abandoned, *reals) if column is not None),
            strict=True,
        )
        header = "" if done else f"block,codeword,message,queries,abandoned,{','.join(names)}\n"
        yield header.encode() + b"".join([form % row for row in rows])
        done += len(batch.codeword)


def _list_columns(batch: Decoding) -> dict[str, Any]:
    if batch.candidates is None:
        raise ValueError("there are no candidates to write: decode with a list_size")
    columns = {"listed": batch.listed}
    for place in range(batch.candidates.shape[1]):
        columns[f"candidate_{place}"] = digits(batch.candidates[:, place])
        columns[f"candidate_probability_{place}"] = batch.candidate_probabilities[:, place]
    return columns


def _llr_columns(batch: Decoding) -> dict[str, Any]:
    if batch.bit_llr is None:
        raise ValueError("there are no bit LLRs to write: give a list size, or choose the decoder trellis")
    return {f"bit_llr_{position}": column for position, column in enumerate(batch.bit_llr.T)}


def write_decodings(
    batches: Iterable[Decoding],
    path: PathLike,
    *,
    erasures: bool = False,
    candidates: bool = False,
    bit_llr: bool = False,
) -> None:
    """Write batches as CSV while they arrive. The file is replaced only once all of them have.

    A file that this process has read as a capture or a code is refused.

    `erasures` adds the column `erased`, for a receiver with a `min_p_correct`. A decoder that says which words
    are proved likeliest adds the column `proved`. `candidates` adds a list's words and their probabilities, and
    `bit_llr` a column for each bit.

    >>> from pathlib import Path
    >>> import softgrand as sg
    >>> from softgrand.files import write_decodings
    >>> write_decodings([sg.decode(sg.hamming_code(3, 1), [[2.0, 2.0, -1.0]])], "words.csv")
    >>> Path("words.csv").read_text().split()
    ['block,codeword,message,queries,abandoned,p_correct', '0,000,0,2,0,']
    """
    batches = [batches] if isinstance(batches, Decoding) else batches
    save_output(path, decodings_csv(batches, erasures, candidates=candidates, bit_llr=bit_llr))
