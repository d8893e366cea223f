"""Tables of numbers in text, as people, spreadsheets and scripts write them."""

import csv
import itertools
import re
from collections.abc import Iterator
from typing import IO, NamedTuple

import numpy as np

from softgrand._checks import Floats, show

MAX_LINE = 2**20
_MAX_TITLES = 200
_NUMBER = re.compile(r"[-+]?(([0-9]+[.,]?[0-9]*|[.,][0-9]+)(e[-+]?[0-9]+)?|inf|infinity|nan)", re.I)
_NEARLY = re.compile(r"[(\[]*[-+]?[.,]?\d.*|[-?.]*|n/?a|null|none|missing|true|false|#.*|.?[.,][0-9]+", re.I)
_COMPLEX = re.compile(r"\(?[-+.0-9e]*[0-9.][ij]\)?", re.I)
# A spreadsheet's #N/A or #DIV/0! stands for a value, so it starts no comment.
_COMMENT = re.compile(r'(?:^"?|\s)(?:#(?!N/A|NV\b|[A-Z/0]+[!?])|%|//|```)')
_SIGNS = str.maketrans({"−": "-", "–": "-", "∞": "inf", "\ufeff": None, "\x1a": None})


class Row(NamedTuple):
    """A line's number, counted from 1, and its cells."""

    line: int
    cells: list[str]


class Table:
    """One pass over a text table. Comments, blank lines and leading titles are left out.

    `skip_lines` drops that many lines first, and says that a row such as 0, 1, 2 after them is data.
    """

    def __init__(
        self,
        stream: IO[str],
        skip_lines: int | None = None,
        decimal_comma: bool = False,
        longest: int = MAX_LINE,
    ) -> None:
        self._stream = stream
        self._skip = skip_lines
        self._decimal_comma = decimal_comma
        self._longest = longest
        self._line = 0
        self._marks: set[str] = set()
        self._variables = 0
        # The first row may be of any length. These are its separator, and what was read beyond its last one.
        self._unfinished: tuple[str | None, str] | None = None

    def rows(self) -> Iterator[Row]:
        """Yield each row, whatever its length."""
        head = self._head()
        if self._unfinished:
            raise self._too_long()
        yield from head
        yield from self._rows()

    def parts(self) -> Iterator[tuple[int, Floats]]:
        """Yield the values in matrices of equal width, each with the number of the line that it starts at.

        A very long first row comes in several parts, which have the same line number.
        """
        head = self._head()
        first, width = head[0].line, len(head[0].cells)
        yield first, self.values(head[0])[None]
        if self._unfinished:
            yield from self._rest_of_row(width)
            for row in self._rows():
                raise ValueError(f"line {row.line}: one long row must be alone in its file")
        for row in head[1:]:
            yield row.line, self._even([row], width, first)
        while text := self._stream.read(MAX_LINE):
            end = self._stream.readline(self._longest)
            lines, start = (text + end).removesuffix("\n").split("\n"), self._line + 1
            self._line += len(lines)
            if len(end) == self._longest and not end.endswith("\n"):
                raise self._too_long()
            values = self._quickly(text + end, lines, width)
            if values is None:
                rows = [Row(number, self._cells(line, number)) for number, line in enumerate(lines, start)]
                values = self._even([row for row in rows if row.cells], width, first)
            if len(values):
                yield start, values

    def values(self, row: Row, before: int = 0) -> Floats:
        """Return a row's numbers, or say which cell is none."""
        for column, cell in enumerate(row.cells, before + 1):
            if not _NUMBER.fullmatch(cell):
                problem = f"{show(cell)} is not a number" if cell else "the cell is empty"
                if _COMPLEX.fullmatch(cell):
                    problem = f"{show(cell)} is complex: save the real part alone"
                raise ValueError(f"line {row.line}, column {column}: {problem}")
            if mark := "." if "." in cell else "," if "," in cell else "":
                self._marks.add(mark)
                if len(self._marks) > 1:
                    raise ValueError(
                        f"line {row.line}, column {column}: {show(cell)} is ambiguous, "
                        "as the file has numbers with points and numbers with commas"
                    )
        return np.array([float(cell.replace(",", ".")) for cell in row.cells])

    def _even(self, rows: list[Row], width: int, first: int) -> Floats:
        matrix = np.empty((len(rows), width))
        for index, row in enumerate(rows):
            values = self.values(row)
            if len(values) != width:
                hint = " (for decimal commas, use --decimal-comma)" if {width, len(values)} == {1, 2} else ""
                raise ValueError(f"line {row.line}: {len(values)} values, but line {first} has {width}{hint}")
            matrix[index] = values
        return matrix

    def _quickly(self, text: str, lines: list[str], width: int) -> Floats | None:
        """Let NumPy parse plain lines. Anything else, and any fault, is left to the cell-by-cell reader."""
        if not text.isascii() or not text.strip():
            return None
        separator = self._separator(lines[0])
        marks = {mark for mark in ".," if mark != separator and mark in text}
        if len(self._marks | marks) > 1 or ("," in marks and width == 1 and not self._decimal_comma):
            return None
        try:
            plain = [line.replace(",", ".") for line in lines] if "," in marks else lines
            values = np.loadtxt(plain, delimiter=separator, comments=None, ndmin=2)
        except ValueError:
            return None
        if values.shape[1] != width:
            return None
        self._marks |= marks
        return values

    def _separator(self, text: str) -> str | None:
        """Return what parts the cells of a line, with None for spaces and tabs."""
        bare = re.sub('"[^"]*"', "0", text).strip()
        for mark in ";|":
            if mark in bare.removesuffix(mark) or (bare.endswith(mark) and len(bare.split()) == 1):
                return mark
        # In a line with gaps, commas are decimal if each has a digit on both sides and a word to itself.
        is_decimal = len(bare.split()) > 1 and not re.search(r"(?<![0-9]),|,(?![0-9])|,[^\s,]*,", bare)
        return "," if "," in bare and not is_decimal and not self._decimal_comma else None

    def _cells(self, text: str, line: int) -> list[str]:
        text = text.translate(_SIGNS)
        if comment := _COMMENT.search(text):
            self._variables += text.startswith("# name: ")
            if self._variables > 1 or re.match("# type: .*(sparse|complex|range|diagonal)|# ndims: ", text):
                raise ValueError(f"line {line}: Octave's text may hold one full matrix only: use save -v7")
            text = text[: comment.start()]
        separator = self._separator(text)
        cells = _split(text.strip().removesuffix(";"), separator, line)
        while cells and not cells[-1] and text.strip() != '""':
            cells.pop()
        return cells

    def _too_long(self) -> ValueError:
        return ValueError(f"line {self._line}: the line has more than {self._longest:,} characters")

    def _rows(self, may_be_long: bool = False) -> Iterator[Row]:
        while text := self._stream.readline(self._longest):
            self._line += 1
            is_long = len(text) == self._longest and not text.endswith("\n")
            if is_long and (not may_be_long or self._line <= (self._skip or 0)):
                raise self._too_long()
            if is_long:
                separator = self._separator(text[: len(text.rstrip("0123456789.,+-eE"))] or text.rstrip(","))
                text, rest = self._cut(text, separator)
                self._unfinished = separator, rest
                yield Row(self._line, _split(text.translate(_SIGNS), separator, self._line))
            elif self._line > (self._skip or 0) and (cells := self._cells(text, self._line)):
                yield Row(self._line, cells)

    def _cut(self, text: str, separator: str | None) -> tuple[str, str]:
        end = text.rfind(separator) if separator else max(text.rfind(" "), text.rfind("\t"))
        if end < 0:
            raise self._too_long()
        return text[:end], text[end + 1 :]

    def _rest_of_row(self, before: int) -> Iterator[tuple[int, Floats]]:
        while self._unfinished:
            (separator, rest), more = self._unfinished, self._stream.readline(self._longest)
            if len(more) == self._longest and not more.endswith("\n"):
                text, rest = self._cut(rest + more, separator)
                self._unfinished = separator, rest
            else:
                text, self._unfinished = (rest + more).rstrip().removesuffix(separator or ";"), None
            if text.strip():
                cells = _split(text.translate(_SIGNS), separator, self._line)
                yield self._line, self.values(Row(self._line, cells), before)[None]
                before += len(cells)

    def _head(self) -> list[Row]:
        """Read past the titles, and return the first row or two."""
        titles: list[Row] = []
        for row in self._rows(may_be_long=True):
            if all(map(_NUMBER.fullmatch, row.cells)):
                break
            if self._unfinished or len(titles) == _MAX_TITLES or len(row.cells) > 2**15:
                self._refuse([*titles, row])
            titles.append(row)
        else:
            self._refuse(titles)
        head = [row, *([] if self._unfinished else itertools.islice(self._rows(), 1))]
        if len(head) == 2 and self._skip is None and _is_numbering(*head):
            del head[0]
        for title in titles:
            if _is_shuffled(title.cells):
                raise ValueError(
                    f"line {title.line}: the header numbers the columns out of order: "
                    "sort them, or start this line with # to read them as they stand"
                )
            is_gap = title.cells == [""] and title is not titles[-1]
            if not is_gap and _is_data(title.cells, len(head[0].cells)):
                try:
                    self.values(title)
                except ValueError as error:
                    raise ValueError(f"{error} (if this line is a title, start it with #)") from None
        return head

    def _refuse(self, rows: list[Row]) -> None:
        """Blame the first line that was likely meant as numbers."""
        for row in [row for row in rows if _is_data(row.cells, len(rows[-1].cells))]:
            self.values(row)
        raise ValueError("the file has no row of numbers")


def _split(text: str, separator: str | None, line: int) -> list[str]:
    if '"' not in text:
        return [cell.strip() for cell in text.split(separator)]
    try:
        spaced = text if separator else " ".join(text.split())
        cells = next(csv.reader([spaced], delimiter=separator or " ", skipinitialspace=True))
    except csv.Error as error:
        raise ValueError(f"line {line}: {error}") from None
    return [cell.strip() for cell in cells]


def _counts(cells: list[str]) -> bool:
    return any(cells == [str(start + i) for i in range(len(cells))] for start in (0, 1))


def _is_shuffled(cells: list[str]) -> bool:
    """Say whether names such as y0, y1, y10, y2 show that the columns have been moved."""
    names = [match for cell in cells if (match := re.fullmatch(r"([^\W\d]\D*)([0-9]{1,4})\D?", cell))]
    numbers = [int(name[2]) for name in names]
    return len(names) > 2 and len({name[1] for name in names}) == 1 and numbers != sorted(numbers)


def _is_numbering(row: Row, below: Row) -> bool:
    """Say whether a row numbers the columns, as pandas writes by default."""
    width = len(row.cells)
    if width < 3 or not _counts(row.cells) or len(below.cells) not in (width, width + 1):
        return False
    if width < 8 and row.cells[0] == "0" and not all(cell.lstrip("+-").isdigit() for cell in below.cells):
        raise ValueError(
            f"line {row.line}: this row may number the columns: "
            f"use --skip-lines {row.line} if so, and --skip-lines {row.line - 1} if it is data"
        )
    return width >= 8


def _is_data(cells: list[str], width: int) -> bool:
    """Say whether a line above the first clean row is a broken row, which must not pass for a title."""
    if len(cells) > 1 and _counts(cells[1:]) and not _NUMBER.fullmatch(cells[0]):
        is_label = not cells[0] or not _NEARLY.fullmatch(cells[0])
        if is_label and (cells[1] == "0" or len(cells) > 8) and (len(cells) > 3 or not cells[0]):
            return False
    numbers = [bool(_NUMBER.fullmatch(cell)) for cell in cells]
    if 2 * sum(numbers) + numbers[0] > len(cells) or any(
        re.search(r"\[[-+]?[0-9.]+$", cell) for cell in cells
    ):
        return True
    # An index column often has no name.
    named = cells[1:] if not cells[0] and len(cells) > 1 else cells
    is_like = any(_NUMBER.fullmatch(cell) or _NEARLY.fullmatch(cell) for cell in named)
    return (len(cells) == width and is_like) or (width > 2 and sum(numbers[1 - width :]) == width - 1)
