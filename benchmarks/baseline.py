"""The plain C decoder that the library is timed and tested against."""

import ctypes
import functools
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from softgrand import LinearCode
from softgrand._checks import Bits, Floats, Integers


@functools.cache
def _library() -> ctypes.CDLL:
    with tempfile.TemporaryDirectory() as folder:
        source, built = Path(__file__).with_name("orbgrand.c"), f"{folder}/orbgrand.so"
        subprocess.run(["cc", "-O3", "-march=native", "-shared", "-fPIC", source, "-o", built], check=True)
        return ctypes.CDLL(built)


def decode(code: LinearCode, llrs: Floats) -> tuple[Bits, Integers]:
    """Return the codewords and query counts of basic ORBGRAND, for at most 64 checks."""
    checks = code.parity_check.astype(np.uint64)
    columns = np.bitwise_or.reduce(checks << np.arange(len(checks), dtype=np.uint64)[:, None])
    words, queries = np.empty(llrs.shape, dtype=np.uint8), np.empty(len(llrs), dtype=np.int64)
    arrays = np.ascontiguousarray(llrs, dtype=float), columns, words, queries
    _library().decode(ctypes.c_int64(len(llrs)), code.n, *(ctypes.c_void_p(a.ctypes.data) for a in arrays))
    return words, queries
