"""A recording, streamed through a decoder."""

from collections.abc import Callable, Iterator
from typing import Any

from softgrand._checks import Floats, show
from softgrand.channels import GGN
from softgrand.codes import LinearCode
from softgrand.decoding import DEFAULT_BUDGET, Decoding, Order, decode
from softgrand.files import read_capture
from softgrand.files.saving import PathLike
from softgrand.tracking import ChannelTracker, Receiver

Channel = GGN | ChannelTracker | Callable[[Floats], Order]


def decode_capture(
    code: LinearCode,
    path: PathLike,
    channel: Channel | None = None,
    *,
    order: str | None = None,
    budget: int | None = DEFAULT_BUDGET,
    soft: bool = True,
    workers: int | None = None,
    **reading: Any,
) -> Iterator[Decoding]:
    """Decode a file batch by batch, and yield each batch's result.

    The file holds LLRs unless there is a `channel`. Then it holds raw samples, and `channel` is one of:

    - a `GGN`;
    - a tracker, in which case each result is a `Reception`;
    - a function from samples to a law, such as `lambda y: MixtureLaw(y, states, max_switches=2)`.

    `order`, `budget`, `soft` and `workers` are those of `decode`. Other keywords go to `read_capture`.
    """
    if not isinstance(code, LinearCode):
        raise ValueError(f"code must be a LinearCode, not {type(code).__name__}: use read_code for a file")
    if channel is not None and reading.get("bits"):
        raise ValueError("hard decisions are no raw samples, so --bits does not go with a channel")
    options: dict[str, Any] = {"budget": budget, "soft": soft, "workers": workers}
    reading.setdefault("finite", channel is not None)
    batches = read_capture(path, code.n, **reading)
    model: Any = channel
    if model is None:
        return (decode(code, llr, order, **options) for llr in batches)
    if hasattr(model, "update"):
        return map(Receiver(code, model, order or "ml", **options).receive, batches)
    convert = getattr(model, "llr", model)
    if not callable(convert):
        raise ValueError(
            f"channel must be a GGN, a tracker or a function that makes a law, not {show(channel)}"
        )
    return (decode(code, convert(y), order, **options) for y in batches)
