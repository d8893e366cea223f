"""Messages, noise and every receiver, at one noise level.

Blocks are drawn in chunks whose edges and seeds depend on nothing but the scenario. So a block's fate is the same
on any worker, and in a run that was resumed. Changing how they are drawn needs a new format version of the results.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from softgrand._checks import Bits, Floats, Integers
from softgrand.channels import (
    GGN,
    SwitchingChannel,
    burst_paths,
    jump_path,
    log_odds,
    markov_paths,
    random_walk_path,
    sinusoid_path,
)
from softgrand.codes import LinearCode
from softgrand.decoding import decode
from softgrand.laws import MixtureLaw
from softgrand.studies.drift import path_noise
from softgrand.studies.settings import Settings
from softgrand.tracking import PeriodicRefresh, Tracker
from softgrand.tracking.receiver import track

_FIRST_CHUNK, _SWITCHING_CHUNK, _CHUNK_SAMPLES = 64, 256, 2**19


class Outcomes(NamedTuple):
    """What became of consecutive blocks, with a row for each receiver."""

    bit_errors: Integers
    abandoned: Bits
    queries: Integers


class _Received(NamedTuple):
    y: Floats
    true_llr: Floats
    pilots: list[Floats | None]


def reference_channel(channel: Settings) -> GGN:
    """Return the noise that Eb/N0 refers to: the only one, that of state 0, or the centre of a drift."""
    noise = channel["states"][0] if channel["kind"] == "switching" else channel
    return GGN(noise["beta"], noise["scale"])


@dataclass(frozen=True)
class Link:
    """One point of a scenario."""

    code: LinearCode
    channel: Settings
    receivers: list[Settings]
    seed: int
    ebn0_db: float

    @property
    def stride(self) -> int:
        """A point may stop for its errors only at a multiple of this, so that a drift is sampled evenly."""
        return self.channel.get("frame", 1)

    def chunk(self, block: int) -> range:
        """Return the chunk that holds a block. Chunks start small, for points that stop early."""
        size = self.stride
        if self.channel["kind"] != "drift":
            most = (
                _SWITCHING_CHUNK
                if "states" in self.channel
                else _CHUNK_SAMPLES >> (max(self.code.n, 128) - 1).bit_length()
            )
            size = min(max(2 ** block.bit_length() // 2, _FIRST_CHUNK), most)
        return range(block - block % size, block - block % size + size)

    def run(self, blocks: range) -> Outcomes:
        """Simulate consecutive blocks of one chunk."""
        chunk, code = self.chunk(blocks.start), self.code
        key = (round((self.ebn0_db + 1000) * 10**6), chunk.start)
        rng = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=key))
        packed = np.frombuffer(rng.bytes(len(chunk) * -(-code.k // 8)), dtype=np.uint8)
        messages = np.unpackbits(packed.reshape(len(chunk), -1), axis=1, count=code.k)
        received = self._transmit(code.encode(messages), rng)
        part = slice(blocks.start - chunk.start, blocks.stop - chunk.start)
        rows = []
        for receiver in self.receivers:
            source = self._receive(receiver, received, part)
            result = decode(code, source, receiver.get("order"), receiver["budget"], workers=1)
            wrong = np.einsum(
                "ij->i", result.message ^ messages[part], dtype=np.uint8 if code.k < 256 else np.uint16
            )
            rows.append((wrong, result.abandoned, result.queries))
        return Outcomes(*map(np.array, zip(*rows, strict=True)))

    def rehearse(self) -> None:
        """Build the channel and every receiver once, so that impossible settings are refused before a run."""
        blocks = np.zeros((self.stride, self.code.n), dtype=np.uint8)
        place = "channel"
        try:
            received = self._transmit(blocks, np.random.default_rng(0))
            for number, receiver in enumerate(self.receivers, 1):
                place = f"receiver {number}"
                self._receive(receiver, received, slice(0, 1))
        except ValueError as error:
            raise ValueError(f"{place}: {error}") from None

    def _noises(self) -> list[GGN]:
        """Return the channel's states, all scaled by the factor that gives the first its Eb/N0."""
        factor = GGN.awgn(self.ebn0_db, self.code.rate).std / reference_channel(self.channel).std
        return [
            GGN(noise["beta"], noise["scale"] * factor)
            for noise in self.channel.get("states", [self.channel])
        ]

    def _transmit(self, words: Bits, rng: np.random.Generator) -> _Received:
        given, noises, (blocks, n) = self.channel, self._noises(), words.shape
        if given["kind"] == "drift":
            return self._drift(words, noises[0], rng)
        channel: GGN | SwitchingChannel = noises[0]
        if given["kind"] == "switching":
            path = given["path"]
            if given["burst_length"] is not None:
                path = burst_paths(blocks, n, given["burst_length"], rng, given["bursts"])
            elif given["dwell"] is not None:
                path = markov_paths(blocks, n, given["dwell"], rng)
            elif len(path) != n:
                raise ValueError(f"path must give a state for each of the {n} symbols, not {len(path)}")
            channel = SwitchingChannel(noises, path)
        y = channel.transmit(words, rng)
        if channel == GGN(2, noises[0].scale) and all(each["law"] == "oracle" for each in self.receivers):
            # These LLRs are a multiple of y. Faulting in a second array would take as long as the noise.
            y *= channel.llr(1.0)
            return _Received(y, y, [])
        return _Received(y, channel.llr(y), [])

    def _drift(self, words: Bits, middle: GGN, rng: np.random.Generator) -> _Received:
        given, (blocks, n) = self.channel, words.shape
        centre, swing = (middle.beta, math.log(middle.scale)), (given["beta_swing"], given["log_scale_swing"])
        if given["period"] is not None:
            path = sinusoid_path(blocks, given["period"], centre=centre, swing=swing)
        elif given["step"] is not None:
            path = random_walk_path(blocks, given["step"], rng, centre=centre, swing=swing)
        else:
            path = jump_path(blocks, given["dwell"], rng, centre=centre, swing=swing)
        y = 1.0 - 2.0 * words + path_noise(path, n, 1, rng)[0]
        pilots: list[Floats | None] = [None] * blocks
        pilots[:: given["pilot_period"]] = path_noise(
            path[:: given["pilot_period"]], given["pilots"], 1, rng
        )[0]
        return _Received(y, log_odds(y, path[:, :1], np.exp(path[:, 1:])), pilots)

    def _receive(self, receiver: Settings, received: _Received, part: slice) -> Floats | MixtureLaw:
        law, y = receiver["law"], received.y[part]
        if law == "oracle":
            return received.true_llr[part]
        noises = self._noises()
        if law == "fixed":
            return GGN(receiver["beta"] or noises[0].beta, noises[0].scale).llr(y)
        if law in ("mixture", "marginal"):
            prior = {key: receiver[key] for key in ("max_switches", "first_state", "weighting", "dwell")}
            mixture = MixtureLaw(y, noises, **prior)
            return mixture if law == "mixture" else mixture.marginal_llr()
        box, period = (receiver["beta_range"], receiver["scale_range"]), receiver.get("period")
        tracker = (
            Tracker(*box)
            if law == "tracker"
            else PeriodicRefresh(period or self.channel["pilot_period"], *box)
        )
        path = track(tracker, received.y[: part.stop], received.pilots[: part.stop])[0][part]
        return log_odds(y, path[:, :1], np.exp(path[:, 1:]))
