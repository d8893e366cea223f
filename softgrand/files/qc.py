"""Quasi-cyclic codes: a line `columns rows Z`, then the shift of each Z by Z block."""

import numpy as np

from softgrand._checks import Bits
from softgrand.files.alist import Lines


def qc_matrix(lines: Lines) -> Bits:
    """Return H once its declared size has been checked. Shift s moves the identity right, and -1 is all zeros."""
    (_, (width, height, size)), body = lines[0], lines[1:]
    if len(body) < height:
        raise ValueError(
            f"line {lines[-1][0]}: the file ends after {len(body)} of its {height} rows of shifts"
        )
    for index, (number, entries) in enumerate(body[height:]):
        # Some tools end with a pattern that has 1 for each block that is sent.
        if index or entries != [1] * width:
            raise ValueError(
                f"line {number}: the file goes on after its {height} rows (puncturing is not read)"
            )
    matrix, steps = np.zeros((height * size, width * size), dtype=np.uint8), np.arange(size)
    for row, (number, shifts) in enumerate(body[:height]):
        if len(shifts) != width:
            raise ValueError(f"line {number}: {len(shifts)} shifts, but the header declares {width} columns")
        for column, shift in enumerate(shifts):
            if not -1 <= shift < size:
                raise ValueError(
                    f"line {number}, column {column + 1}: shifts run from -1 to {size - 1}, not {shift}"
                )
            if shift >= 0:
                matrix[row * size + steps, column * size + (steps + shift) % size] = 1
    return matrix
