"""A code from a file or from the name of a family."""

import numpy as np

from softgrand.codes import LinearCode, named_code
from softgrand.files.alist import alist_matrix
from softgrand.files.saving import PathLike


def read_code(path: PathLike) -> LinearCode:
    """Read a code from a file, or make it from a name such as `bch:127,113`."""
    if isinstance(path, str) and ":" in path:
        return named_code(path)
    with open(path) as stream:
        lines = [(i, [int(x) for x in line.split()]) for i, line in enumerate(stream, 1) if line.strip()]
    return LinearCode(alist_matrix(lines) if len(lines[0][1]) == 2 else np.array([x for _, x in lines]))
