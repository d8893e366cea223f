"""MacKay's alist format, which lists the ones of H by column and then by row, counted from 1."""

import contextlib
import itertools
import os
import warnings

import numpy as np

from softgrand._checks import MAX_LENGTH, Bits, Integers
from softgrand.codes import LinearCode
from softgrand.files.matrices import Lines, Stored, check_size
from softgrand.files.saving import PathLike, check_writable, is_stream, save


def write_alist(code: LinearCode, path: PathLike) -> None:
    """Write a code's parity-check matrix as an alist file, padded with zeros.

    H does not say which message a codeword carries. So if the code has an encoder of its own, as Reed-Muller and
    polar codes do, G goes into a second alist, whose name adds `.generator`. `read_code` looks for that, and
    a warning says to keep the two together.

    >>> import softgrand as sg
    >>> sg.write_alist(sg.bch_code(15, 7), "bch.alist")
    >>> sg.read_code("bch.alist").k
    7
    """
    if not isinstance(code, LinearCode):
        raise ValueError(f"code must be a LinearCode, not {type(code).__name__}")
    if code.offset.any():
        raise ValueError(
            "an alist file cannot hold the offset that a CRC's start value or final XOR adds to every word: "
            "use the code's name, or write code.linear and decode with syndrome=code.linear.syndrome(code.offset)"
        )
    check_writable(path)
    # A longer code is a product, which only its components can give back.
    if code.n <= MAX_LENGTH and not np.array_equal(code.generator, LinearCode(code.parity_check).generator):
        if is_stream(path):
            warnings.warn(f"{path} gets H alone, whose codewords carry other messages", stacklevel=2)
        else:
            rows, columns = np.nonzero(code.generator)
            save(generator_file(path), _alist(rows, columns, code.k, code.n))
            warnings.warn(
                f"{path} holds H alone, whose codewords carry other messages: keep "
                f"{os.path.basename(generator_file(path))} beside it, from which softgrand takes this code's",
                stacklevel=2,
            )
    elif os.path.isfile(stale := generator_file(path)):
        os.remove(stale)
    save(path, _alist(*code._ones(), code.syndrome_length, code.n))


def generator_file(path: PathLike) -> str:
    """Return where an alist's encoder is kept. Some tools refuse an alist with anything after its lists."""
    return os.path.realpath(path) + ".generator"


def _alist(rows: Integers, columns: Integers, height: int, width: int) -> bytes:
    halves = [_grouped(columns, rows, width), _grouped(rows, columns, height)]
    degrees = [[len(ones) for ones in half] for half in halves]
    largest = [max(half, default=0) for half in degrees]
    lines = [[len(half) for half in halves], largest, *degrees]
    for half, most in zip(halves, largest, strict=True):
        lines += [ones + [0] * (max(most, 1) - len(ones)) for ones in half]
    return "".join(" ".join(map(str, line)) + "\n" for line in lines).encode()


def _grouped(owners: Integers, members: Integers, count: int) -> list[list[int]]:
    """Return the members of each of `count` owners, in order and counted from 1."""
    ordered = (members[np.lexsort((members, owners))] + 1).tolist()
    ends = np.bincount(owners, minlength=count).cumsum().tolist()
    return [ordered[start:end] for start, end in itertools.pairwise([0, *ends])]


def read_alist(lines: Lines) -> Stored:
    """Return the matrix, and the information positions if the file ends with their count and their list."""
    first, (n, m) = lines[0]
    check_size((m, n), f"line {first}: ")
    try:
        return Stored(_however_wrapped(lines))
    except ValueError:
        positions = lines[-1][1]
        if len(lines) < 4 or lines[-2][1] != [len(positions)] or min(positions) < 0:
            raise
        # Two short lists can look the same, so the fault to report is still the whole file's.
        with contextlib.suppress(ValueError):
            return Stored(_however_wrapped(lines[:-2]), message_positions=positions)
        raise


def rewrapped(lines: Lines) -> Lines:
    """Give each list of a padded alist its own line. With padding, the numbers alone say where each ends."""
    values = [value for _, entries in lines for value in entries]
    if len(values) < 4 or min(values[:4]) < 1:
        raise ValueError("the alist does not start with its size and its largest degrees")
    n, m, down, across = values[:4]
    check_size((m, n))
    if len(values) - (4 + n + m + n * down) not in (0, m * across):
        raise ValueError("the alist is not padded")
    ends = itertools.accumulate([2, 2, n, m] + [down] * n + [across] * m, initial=0)
    return [(lines[0][0], values[a:b]) for a, b in itertools.pairwise(ends) if a < len(values)]


def _however_wrapped(lines: Lines) -> Bits:
    try:
        return _any_layout(lines)
    except ValueError:
        with contextlib.suppress(ValueError):
            return _any_layout(rewrapped(lines))
        raise


def _any_layout(lines: Lines) -> Bits:
    (_, (n, m)), body = lines[0], lines[1:]
    if not body:
        raise ValueError(f"line {lines[0][0]}: the alist ends after its size")
    # A list of a column's ones never repeats an entry, and has none above m. Degree lines nearly always do.
    try:
        return _with_degrees(body, n, m)
    except ValueError as error:
        problem = error
    has_degrees = len(body) > 1 and len(body[1][1]) == n
    for start in (1, 0):
        if len(body) - start in (n, n + m) and (start == 0 or len(body[0][1]) == 2):
            try:
                return _without_degrees(body[start:], n, m, body[0] if start else None)
            except ValueError as error:
                if not has_degrees:
                    problem = error
                    break
    if n > 2 and len(body[0][1]) == n and len(body) == n + 1:
        return _from_zero(body, m)
    raise problem


def _from_zero(body: Lines, m: int) -> Bits:
    """AFF3CT's third layout has the column degrees, and then each column's ones counted from 0."""
    for index, (degree, (number, ones)) in enumerate(zip(body[0][1], body[1:], strict=True), 1):
        if not len(set(ones)) == len(ones) == degree or min(ones) < 0 or max(ones) >= m:
            raise ValueError(
                f"line {number}: by line {body[0][0]}, column {index} must list {degree} rows from 0 to {m - 1}"
            )
    return _matrix([(number, [one + 1 for one in ones]) for number, ones in body[1:]], m).T


def _with_degrees(body: Lines, n: int, m: int) -> Bits:
    if len(body[0][1]) != 2:
        raise ValueError(f"line {body[0][0]}: an alist has its two largest degrees here")
    rest = body[1:]
    column_degrees, rest = _degrees(rest, n, "column", body[0][0])
    row_degrees, rest = _degrees(rest, m, "row", body[-1][0])
    by_column, rest = _lists(rest, column_degrees, m, "column", body[-1][0])
    matrix = _matrix(by_column, m).T
    if any(any(entries) for _, entries in rest):
        by_row, rest = _lists(rest, row_degrees, n, "row", body[-1][0])
        _compare(matrix, by_row)
    for number, entries in rest:
        if any(entries):
            raise ValueError(f"line {number}: the alist goes on after its {n} columns and {m} rows")
    for row in np.flatnonzero(matrix.sum(axis=1) != row_degrees)[:1]:
        raise ValueError(
            f"line {body[2][0]}: row {row + 1} has degree {row_degrees[row]}, "
            f"but the column lists give it {matrix[row].sum()} ones"
        )
    _check_largest(matrix, body[0])
    return matrix


def _without_degrees(body: Lines, n: int, m: int, largest: tuple[int, list[int]] | None) -> Bits:
    matrix = _matrix([_ones(*line, m) for line in body[:n]], m).T
    if body[n:]:
        _compare(matrix, [_ones(*line, n) for line in body[n:]])
    if largest is not None:
        _check_largest(matrix, largest)
    elif not matrix.any(axis=1).all():
        raise ValueError(f"line {body[-1][0]}: the alist ends with no entry for some of its {m} rows")
    return matrix


def _degrees(lines: Lines, count: int, kind: str, last: int) -> tuple[list[int], Lines]:
    """Read `count` degrees, which may be wrapped over several lines."""
    degrees: list[int] = []
    used = 0
    while len(degrees) < count and used < len(lines):
        degrees += lines[used][1]
        used += 1
    if len(degrees) != count or min(degrees, default=0) < 0:
        raise ValueError(
            f"line {lines[0][0] if lines else last}: an alist has its {count} {kind} degrees here"
        )
    return degrees, lines[used:]


def _lists(lines: Lines, degrees: list[int], most: int, kind: str, last: int) -> tuple[Lines, Lines]:
    """Read a list for each degree. An empty list is a line of zeros, or a blank line."""
    lists, used = [], 0
    for index, degree in enumerate(degrees, 1):
        if degree == 0 and (used == len(lines) or any(lines[used][1])):
            lists.append((lines[used - 1][0] if used else last, list[int]()))
            continue
        if used == len(lines):
            raise ValueError(
                f"line {last}: the alist ends before the list of {kind} {index} of {len(degrees)}"
            )
        number, ones = _ones(*lines[used], most)
        if len(ones) != degree:
            raise ValueError(
                f"line {number}: {kind} {index} lists {len(ones)} ones, but its degree is {degree}"
            )
        lists.append((number, ones))
        used += 1
    return lists, lines[used:]


def _ones(number: int, entries: list[int], most: int) -> tuple[int, list[int]]:
    ones = entries[: len(entries) - entries.count(0)]
    for column, entry in enumerate(ones, 1):
        if not 1 <= entry <= most:
            raise ValueError(
                f"line {number}, column {column}: this list counts from 1 to {most}, but has {entry}"
            )
    if len(set(ones)) < len(ones):
        raise ValueError(f"line {number}: the list has an entry twice")
    return number, ones


def _matrix(lists: Lines, width: int) -> Bits:
    matrix = np.zeros((len(lists), width), dtype=np.uint8)
    for row, (_, ones) in zip(matrix, lists, strict=True):
        row[np.array(ones, dtype=int) - 1] = 1
    return matrix


def _compare(matrix: Bits, by_row: Lines) -> None:
    for row, column in np.argwhere(matrix != _matrix(by_row, matrix.shape[1]))[:1]:
        raise ValueError(
            f"line {by_row[row][0]}: the lists of row {row + 1} and of column {column + 1} contradict each other"
        )


def _check_largest(matrix: Bits, line: tuple[int, list[int]]) -> None:
    number, declared = line
    for axis, kind in enumerate(("column", "row")):
        if (found := matrix.sum(axis=axis).max(initial=0)) > declared[axis]:
            raise ValueError(f"line {number}: the largest {kind} degree is {found}, not {declared[axis]}")
