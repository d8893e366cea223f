"""The one receiver behind Python, `softgrand decode` and sweeps."""

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from softgrand import _checks as check
from softgrand.channels import Observation
from softgrand.codes import LinearCode
from softgrand.decoding import Decoder, Decoding, Turbo
from softgrand.decoding.built_in import UNSTATED, Budget, Soft, check_code, check_workers
from softgrand.decoding.decoders import choose_decoder, is_built_in, list_size_for, or_default
from softgrand.decoding.entry import require_soft_output
from softgrand.decoding.own import decode_with
from softgrand.decoding.result import with_axes
from softgrand.decoding.shifting import per_block
from softgrand.receiving.demodulator import Demodulator, NoiseWatch, as_demodulator
from softgrand.receiving.following import Followed
from softgrand.receiving.front_end import check_front_end, look
from softgrand.receiving.turning import Turning
from softgrand.tracking import Tracker


@dataclass(frozen=True, eq=False, kw_only=True)
class Reception(Decoding):
    """A `Decoding`, and what a tracker made of the channel.

    Attributes:
        beta: The shape that each block was decoded with, or NaN if its channel has none.
        scale: Its scale, relative to the amplitude, or NaN if its channel has none.
        covariance: The tracker's covariance of (beta, log scale) at each block.
        channel: The channel that the tracker returned for each block.
        amplitude: The signal's amplitude in each block, in the units of the samples.
        offset: The offset that was taken from its samples.

    >>> import numpy as np
    >>> import softgrand as sg
    >>> y = sg.GGN(beta=2, scale=0.5).transmit(np.zeros((100, 63)), rng=1)
    >>> reception = sg.Receiver(sg.bch_code(63, 51)).receive(y)
    >>> reception.scale.shape, round(float(reception.scale[-1]), 1)
    ((100,), 0.5)
    """

    beta: Any
    scale: Any
    covariance: Any
    channel: Any = None
    amplitude: Any = None
    offset: Any = None


@dataclass(frozen=True, eq=False, kw_only=True)
class GainReception(Decoding):
    """A `Decoding`, and what an estimator made of a complex gain.

    Attributes:
        gain: The gain that each block was decoded with.
        gain_variance: Its expected squared error, over the turns that the pilots and the code leave open.

    >>> import softgrand as sg
    >>> receiver = sg.Receiver(sg.hamming_code(3, 1), sg.GainTracker(sg.PSK(2), noise=0.01))
    >>> reception = receiver.receive([-2j, -2j, -2j], pilots=2j)
    >>> reception.message.tolist(), round(float(reception.gain.imag), 1)
    ([1], 2.0)
    """

    gain: Any
    gain_variance: Any


class Receiver:
    """A front end and a decoder: samples in, words out. It carries on from one call to the next.

    Args:
        code: The code.
        tracker: The front end: a tracker, a known channel such as a `GGN`, or a function from an `Observation`
            to LLRs or a law. The default is a new `Tracker`. It finds the amplitude, any offset
            and the noise. For complex samples it is a `GainTracker` or a `Demodulator`.
        order: As for `decode`. So are `budget`, `workers` and `decoder`.
        soft: Give `p_correct`, if the decoder has soft output.
        front_end: Another name for `tracker`.
        min_p_correct: Mark a block as `erased` if its word is less likely than this to be right.
        list_size: As for `decode`. A list of a few makes `p_correct`, and so `min_p_correct`, far more accurate.
        symbols: Decode complex samples in the order of their symbols, and not from the LLRs of their bits.

    >>> import softgrand as sg
    >>> receiver = sg.Receiver(sg.hamming_code(3, 1), sg.GGN(beta=2, scale=1), min_p_correct=0.9)
    >>> result = receiver.receive([[1.0, 0.8, -0.3], [0.2, 0.1, -0.2]])
    >>> result.message.ravel().tolist(), result.erased.tolist()
    ([0, 0], [False, True])
    """

    def __init__(
        self,
        code: LinearCode,
        tracker: Any = None,
        order: str | int | None = None,
        budget: Budget = UNSTATED,
        soft: Soft = True,
        *,
        workers: int | None = None,
        front_end: Any = None,
        decoder: Decoder | str | None = None,
        min_p_correct: float | None = None,
        list_size: int | None = None,
        symbols: bool = False,
    ) -> None:
        if tracker is not None and front_end is not None:
            raise ValueError("tracker and front_end are two names for one argument, so give only one")
        given = tracker if front_end is None else front_end
        self.code, self.front_end = check_code(code), Tracker() if given is None else given
        check_front_end(self.front_end)
        decoder = or_default(decoder, code, order, budget)
        self.decoder = choose_decoder(decoder, budget, order=None if order == "ml" else order)
        if min_p_correct is not None and is_built_in(self.decoder):
            self.decoder.check_soft("min_p_correct")
        self.min_p_correct = (
            None if min_p_correct is None else check.real("min_p_correct", min_p_correct, 0, 1)
        )
        self.list_size = list_size_for(self.decoder, list_size)
        self.symbols = checked_symbols(self.decoder, symbols)
        self._noise = NoiseWatch()
        self._soft = soft or min_p_correct is not None
        self._workers = check_workers(workers)

    @property
    def tracker(self) -> Any:
        """The front end."""
        return self.front_end

    @tracker.setter
    def tracker(self, tracker: Any) -> None:
        self.front_end = tracker

    def receive(
        self,
        y: ArrayLike | Observation,
        pilot_residuals: Any = None,
        *,
        syndrome: ArrayLike | None = None,
        pilots: Any = None,
    ) -> Any:
        """Decode the next block, or the next blocks in time order, one a row, or an `Observation` of them.

        For a batch, `pilot_residuals` has an entry for each block, which may be None. The result is a `Reception`
        if the front end is a tracker, and otherwise a `Decoding`. Samples may have several leading axes, which
        the result keeps; time then runs fastest along the last of them. `syndrome` is as for `decode`.

        Complex samples come with `pilots`, which may be the second argument: what arrived for symbols equal to 1.
        If their gain is estimated, the result is a `GainReception`.
        """
        demodulator = as_demodulator(self.front_end)
        if pilots is not None:
            if pilot_residuals is not None or demodulator is None:
                raise ValueError("pilots are for complex samples and pilot_residuals for real ones: give one")
            pilot_residuals = pilots
        if isinstance(y, Observation):
            if pilot_residuals is not None:
                raise ValueError("an Observation brings its own pilot_residuals")
            if y.y.ndim < 2:
                raise ValueError(f"an Observation must have one block a row, not shape {y.y.shape}")
            return self._receive(y, syndrome, y.y.shape[:1])
        if demodulator is not None:
            arrived = check.complex_samples("y", y)
            rows = check.stacked_blocks("y", arrived, demodulator.symbols_for(self.code.n))
            seen = Observation(rows, pilots=_flat_pilots(pilot_residuals, leading := arrived.shape[:-1]))
            return with_axes(self._receive(seen, syndrome, leading, demodulator._by_rows(arrived)), leading)
        if getattr(getattr(y, "dtype", None), "kind", None) == "c":
            raise ValueError(
                "y must hold real numbers for this front end: complex samples need a Demodulator or a "
                "GainTracker, or an Observation for a function of your own"
            )
        y, erased = check.unmasked(y)
        samples = check.floats("y", y)
        samples = samples if erased is False else np.ma.array(samples, mask=erased)
        rows, leading = check.stacked_blocks("y", samples, self.code.n), samples.shape[:-1]
        seen = Observation(rows, pilot_residuals=_flat_pilots(pilot_residuals, leading))
        return with_axes(self._receive(seen, syndrome, leading), leading)

    def _receive(
        self,
        seen: Observation,
        syndrome: ArrayLike | None,
        leading: tuple[int, ...],
        demodulator: Demodulator | None = None,
    ) -> Decoding:
        if syndrome is not None:
            syndrome = per_block(self.code, syndrome, leading)
            self.code.word_with(syndrome)  # Refuse a bad one before a tracker has moved.
        source, followed = look(demodulator or self.front_end, seen, self.code.n, self.symbols)
        self._heard = source  # For `decode_capture`, which checks what a file's blocks look like.
        if isinstance(self.front_end, Demodulator):
            self._noise.see(demodulator or self.front_end, seen.y, stacklevel=3)
        if isinstance(followed, Demodulator) and followed.estimate and followed.estimate.is_open.any():
            turning = Turning(self.code, followed.estimate, seen.y, syndrome, self.symbols, self._decode)
            result, gain, variance = turning.result(source, bool(self._soft) or not is_built_in(self.decoder))
            followed = dataclasses.replace(followed, gain=gain, gain_variance=variance)
        else:
            result = self._decode(source, syndrome, self._soft)
        if self.min_p_correct is not None:
            require_soft_output(self.decoder, result, "min_p_correct")
            doubtful = ~result.abandoned & (result.p_correct < self.min_p_correct)
            result = dataclasses.replace(result, erased=result.erased | doubtful)
        if isinstance(followed, Demodulator) and getattr(
            as_demodulator(self.front_end), "is_estimating", False
        ):
            variances = np.broadcast_to(followed.gain_variance, np.shape(followed.gain))
            return GainReception(**vars(result), gain=np.asarray(followed.gain), gain_variance=variances)
        if not isinstance(followed, Followed):
            return result
        estimates = {name: value for name, value in followed._asdict().items() if name != "llr"}
        return Reception(**vars(result), **estimates)

    def _decode(self, source: Any, syndrome: ArrayLike | None, soft: Soft) -> Decoding:
        if not is_built_in(self.decoder):
            return decode_with(self.decoder, self.code, source, syndrome)
        soft = self.decoder.has_soft_output and soft
        return self.decoder(self.code, source, soft, self._workers, syndrome, list_size=self.list_size)


def checked_symbols(decoder: Any, symbols: Any) -> bool:
    """Return the setting `symbols`, unless the decoder would only turn the law back into LLRs."""
    if check.flag("symbols", symbols) and isinstance(decoder, Turbo):
        raise ValueError("turbo decodes from the LLRs of bits, so leave symbols out")
    return bool(symbols)


def _flat_pilots(pilots: Any, leading: tuple[int, ...]) -> Any:
    """Return one entry a block, from entries that are nested as the blocks are."""
    if len(leading) == 1 or (leading and pilots is None):
        return pilots
    entries = [pilots]
    for size in leading:
        if any(not np.iterable(entry) for entry in entries) or any(len(entry) != size for entry in entries):
            raise ValueError(f"pilot_residuals must have an entry for each block, in the shape {leading}")
        entries = [inner for entry in entries for inner in entry]
    return entries
