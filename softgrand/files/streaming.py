"""A recording, streamed through a receiver."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from softgrand._checks import Floats, show, whole
from softgrand.channels import Observation
from softgrand.channels.bpsk import BPSKChannel
from softgrand.codes import LinearCode, ModularCode
from softgrand.decoding import Decoder, Decoding, Order
from softgrand.decoding.built_in import UNSTATED, Budget, check_code
from softgrand.decoding.decoders import choose_decoder, or_default
from softgrand.files.captures import read_capture
from softgrand.files.saving import PathLike
from softgrand.files.syndromes import with_syndromes
from softgrand.learning import Learner
from softgrand.receiving import Demodulator, FrontEnd, Receiver
from softgrand.receiving.demodulator import as_demodulator
from softgrand.receiving.front_ends import Oracle
from softgrand.tracking import ChannelTracker, GainTracker, Tracker

Channel = BPSKChannel | ChannelTracker | Demodulator | GainTracker | Callable[[Floats], Order]


def decode_capture(
    code: LinearCode,
    path: PathLike,
    channel: Channel | None = None,
    *,
    order: str | int | None = None,
    budget: Budget = UNSTATED,
    soft: bool = True,
    workers: int | None = None,
    front_end: FrontEnd | None = None,
    decoder: Decoder | str | None = None,
    min_p_correct: float | None = None,
    list_size: int | None = None,
    syndrome: ArrayLike | None = None,
    symbols: bool = False,
    pilots: Sequence[int] | None = None,
    **reading: Any,
) -> Iterator[Decoding]:
    """Decode a file batch by batch, and yield each batch's result.

    The file holds LLRs unless there is a `channel` or a `front_end`. Then it holds raw samples. `channel` is one of:

    - a `GGN` or a `Noise`;
    - a tracker, in which case each result is a `Reception`;
    - a function from samples to a law, such as `lambda y: MixtureLaw(y, states, max_switches=2)`;
    - a `Demodulator` or a `GainTracker`, for complex samples. `pilots` then lists the places in each block, counted
      from 0, at which a pilot of 1 was sent. They make the block that much longer.

    The other named keywords are those of `Receiver` and its `receive`. Others go to `read_capture`.

    >>> import numpy as np
    >>> import softgrand as sg
    >>> from softgrand.files import decode_capture
    >>> np.save("samples.npy", [[0.9, -0.2, 1.1], [-1.0, -0.7, -1.2]])
    >>> for batch in decode_capture(sg.hamming_code(3, 1), "samples.npy", sg.GGN(2, 1)):
    ...     print(batch.message.tolist())
    [[0], [1]]
    """
    if not isinstance(code, LinearCode | ModularCode):
        raise ValueError(f"code must be a LinearCode, not {type(code).__name__}: use read_code for a file")
    if channel is not None and front_end is not None:
        raise ValueError("channel and front_end each say how to read the samples, so give only one")
    reader = front_end if channel is None else _front_end_of(channel)
    if reader is not None and reading.get("bits"):
        raise ValueError("hard decisions are no raw samples, so --bits does not go with a channel")
    receiver = Receiver(
        check_code(code),
        Oracle() if reader is None else reader,
        soft=soft,
        workers=workers,
        decoder=choose_decoder(or_default(decoder, code, order, budget), budget, order=order),
        min_p_correct=min_p_correct,
        list_size=list_size,
        symbols=symbols,
    )
    if demodulator := as_demodulator(reader):
        length, places = _layout(demodulator.symbols_for(code.n), pilots)
        blocks = read_capture(path, length, **reading, as_complex=True)
        return _demodulated(receiver, demodulator, with_syndromes(blocks, code, syndrome), places)
    if pilots is not None:
        raise ValueError("pilots go with a Demodulator or a GainTracker")
    reading.setdefault("finite", reader is not None)
    if isinstance(reader, Learner | Tracker) and reading.get("unit") is None:
        reading["unit"] = 1  # It finds the amplitude, so integers need no warning.
    batches = read_capture(path, code.n, **reading)
    return (
        receiver.receive(Observation(rows, rows if reader is None else None), syndrome=bits)
        for rows, bits in with_syndromes(batches, code, syndrome)
    )


def _layout(symbols: int, pilots: Sequence[int] | None) -> tuple[int, list[int]]:
    """Return the number of samples in a block, and the places of its pilots."""
    given = [] if pilots is None else pilots
    if np.ndim(given) != 1:
        raise ValueError(f"pilots must list their places in a block, as in [0], not {show(pilots)}")
    length = symbols + len(given)
    places = [
        whole(f"a pilot's place in a block of {length} samples", place, 0, length - 1) for place in given
    ]
    if len(set(places)) < len(places):
        raise ValueError(f"each pilot needs its own place, but they are {show(places)}")
    return length, places


def _demodulated(
    receiver: Receiver, demodulator: Demodulator, batches: Iterator[tuple[Any, Any]], places: list[int]
) -> Iterator[Decoding]:
    """Split each batch into data and pilots, and give it its share of any gains or noises that go by block."""
    counts, done = {name: len(rows) for name, rows in demodulator._by_block().items()}, 0
    for rows, syndrome in batches:
        start, done = done, done + len(rows)
        for name in (name for name, count in counts.items() if count < done):
            raise ValueError(f"there are more blocks than the {counts[name]:,} values of {name}")
        receiver.front_end = demodulator[start:done]
        yield receiver.receive(np.delete(rows, places, axis=1), rows[:, places], syndrome=syndrome)
    for name in (name for name, count in counts.items() if count > done):
        raise ValueError(f"there are {counts[name]:,} values of {name} for {done:,} blocks")


def _front_end_of(channel: Any) -> Any:
    if as_demodulator(channel) or hasattr(channel, "update"):
        return channel
    convert = getattr(channel, "llr", channel)
    if not callable(convert):
        raise ValueError(
            f"channel must be a GGN, a tracker or a function that makes a law, not {show(channel)}"
        )
    return lambda seen: convert(seen.y)
