"""A new random stream in each chunk for the generators that a user's parts hold.

Each chunk starts from a copy of a part, and so does each worker and each resumed run. Left alone, a generator in
that copy would draw the same numbers every time.
"""

import contextlib
import gc
import random
import threading
from collections.abc import Iterator
from typing import Any

import numpy as np

from softgrand.sweeps.reach import reached

_KINDS = np.random.BitGenerator, np.random.RandomState, random.Random
# Those behind `np.random.normal` and `random.random`.
_OF_THE_PROCESS = [getattr(draw, "__self__", None) for draw in (np.random.normal, random.random)]


@contextlib.contextmanager
def own_streams(
    parts: list[Any], key: tuple[int, ...], apart_from: list[Any] | None = None
) -> Iterator[None]:
    """Seed the generators that these parts reach from a key, and afterwards put them back as they were.

    One that those in `apart_from` reach too gets another stream, so that a receiver never draws its channel's noise.
    """
    shared = [] if apart_from is None else _generators(apart_from)
    before = {generator: _state(generator) for generator in _generators(parts)}
    try:
        for generator in before:
            _seed(generator, (*key, int(generator in shared)))
        yield
    finally:
        for generator, state in before.items():
            _restore(generator, state)


def _seed(generator: Any, key: tuple[int, ...]) -> None:
    # The user's own seed counts too, so generators that agreed still agree, and those that differed still differ.
    if generator in _OF_THE_PROCESS:
        own = 0
    elif isinstance(generator, np.random.BitGenerator):
        own = int(generator.random_raw())
    else:
        own = int(generator.random() * 2**53)
    seed = np.random.SeedSequence(own, spawn_key=key)
    if isinstance(generator, np.random.BitGenerator):
        generator.state = type(generator)(seed).state
    elif isinstance(generator, np.random.RandomState):
        generator.seed(seed.generate_state(4))
    else:
        generator.seed(seed.generate_state(4).tobytes())


def _generators(parts: list[Any]) -> list[Any]:
    held = [
        each
        for part in parts
        for each in reached(part)
        if issubclass(type(each), _KINDS) and type(each) is not random.SystemRandom
    ]
    # A RandomState answers for the bit generator inside it.
    inner = gc.get_referents(*(each for each in held if isinstance(each, np.random.RandomState)))
    own = [each for each in held if id(each) not in map(id, inner + _OF_THE_PROCESS)]
    # Threads, as a Dask worker has, would put those of the process back under each other's feet.
    is_alone = threading.current_thread() is threading.main_thread()
    return own + (_OF_THE_PROCESS if is_alone else [])


def _state(generator: Any) -> Any:
    if isinstance(generator, np.random.RandomState):
        return generator.get_state(legacy=False)
    return generator.getstate() if isinstance(generator, random.Random) else generator.state


def _restore(generator: Any, state: Any) -> None:
    if isinstance(generator, np.random.RandomState):
        generator.set_state(state)
    elif isinstance(generator, random.Random):
        generator.setstate(state)
    else:
        generator.state = state
