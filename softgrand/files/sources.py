"""Opening a file or standard input, and telling its format from its first bytes."""

import contextlib
import io
import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any

from softgrand.files.saving import PathLike, note_input

_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1b-\x1f]")
_HDF5 = "HDF5 and MATLAB v7.3 files cannot be read: save it again with save(..., '-v7')"
_REFUSED = {
    b"MATLAB 7.3": _HDF5,
    b"\x89HDF\r\n": _HDF5,
    b"PK\x03\x04": "this is a zip archive, such as .npz or .xlsx: save the one array as .npy or CSV",
    b"\x1f\x8b\x08": "this is a gzip archive: unpack it first",
    b"\xfd7zXZ\0": "this is an xz archive: unpack it first",
    b"\xd0\xcf\x11\xe0": "this is an Excel workbook: save the sheet as CSV",
    b"\x80\x04\x95": "this is a pickle, which is never loaded: save the array with numpy.save",
    b"\x80\x05\x95": "this is a pickle, which is never loaded: save the array with numpy.save",
}


@dataclass(frozen=True)
class Source:
    """An open file, still at its start, and its first bytes."""

    stream: IO[bytes]
    head: bytes
    suffix: str
    _closing: contextlib.ExitStack

    def format(self) -> str:
        """Return npy, mat, text or binary. Refuse a format that is known but cannot be read."""
        for magic, problem in _REFUSED.items():
            if self.head.startswith(magic):
                raise ValueError(problem)
        if not self.head:
            raise ValueError("the file is empty")
        if self.head.startswith(b"\x93NUMPY"):
            return "npy"
        if self.head[124:128] in (b"\x00\x01IM", b"\x01\x00MI"):
            return "mat"
        if self.suffix == ".npy":
            raise ValueError("the file does not start as a .npy file does")
        if self._encoding() is not None and not self.head.startswith(b"MATLAB 5.0 MAT"):
            return "text"
        if self.suffix == ".mat":
            raise ValueError("this is no MAT-file of version 5 to 7: save it again with save(..., '-v7')")
        return "binary"

    def text(self) -> IO[str]:
        """Return the content as text. Only titles and comments hold letters, so a wrong letter does no harm."""
        encoding = self._encoding() or "utf-8-sig"
        return self._closing.enter_context(io.TextIOWrapper(self.stream, encoding, errors="replace"))

    def peek(self, size: int) -> tuple[str, "Source"]:
        """Return the first bytes as text, and a source that is at its start again, to use in place of this one."""
        data = self.stream.read(size)
        again = replace(self, stream=io.BufferedReader(_Replayed(data, self.stream)))
        return data.decode(self._encoding() or "utf-8-sig", errors="replace"), again

    def size(self) -> int | None:
        """Return the number of bytes left, or None for a pipe."""
        if not self.stream.seekable():
            return None
        here = self.stream.tell()
        return self.stream.seek(0, io.SEEK_END) - self.stream.seek(here)

    def _encoding(self) -> str | None:
        marked = (
            ["utf-32", "utf-16"] if self.head.startswith((b"\xff\xfe", b"\xfe\xff", b"\0\0\xfe\xff")) else []
        )
        for encoding in (*marked, "utf-8-sig", "utf-16-le", "utf-16-be"):
            with contextlib.suppress(UnicodeError):
                text = self.head.decode(encoding, errors="replace")
                plain = len(text.encode("ascii", errors="ignore")) / max(len(text), 1)
                if not _CONTROL.search(text) and (encoding == "utf-8-sig" or plain > 0.6):
                    return encoding
        return None


class _Replayed(io.RawIOBase):
    """A pipe, with the bytes that were already taken from it put back."""

    def __init__(self, head: bytes, rest: IO[bytes]) -> None:
        self._head, self._rest = io.BytesIO(head), rest

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._head.read(len(buffer)) or self._rest.read(len(buffer))
        buffer[: len(data)] = data
        return len(data)


@contextlib.contextmanager
def opened(path: PathLike, skip_bytes: int = 0) -> Iterator[Source]:
    """Open a file, or standard input for "-", after `skip_bytes`. A ValueError raised inside gains the file's name."""
    with contextlib.ExitStack() as closing:
        stream = sys.stdin.buffer if path == "-" else closing.enter_context(open(path, "rb"))
        with contextlib.suppress(io.UnsupportedOperation):  # Standard input may be no file at all.
            note_input(stream.fileno() if path == "-" else path)
        # The samples of a recording are of little use without its metadata, even where --format stands in for that.
        note_input(Path(path).with_suffix(".sigmf-meta"))
        left = skip_bytes
        while left and (data := stream.read(min(left, 2**20))):
            left -= len(data)
        head = stream.read(4096)
        whole: IO[bytes] = stream
        if path != "-" and stream.seekable():
            stream.seek(skip_bytes - left)
        else:
            whole = io.BufferedReader(_Replayed(head, stream))
        try:
            if skip_bytes and not head:
                raise ValueError(f"--skip-bytes leaves nothing, as the file has {skip_bytes - left:,} bytes")
            yield Source(whole, head, Path(path).suffix.lower(), closing)
        except ValueError as error:
            joint = "," if re.match(r"(line|block|byte) \d", str(error)) else ":"
            raise ValueError(f"{'standard input' if path == '-' else path}{joint} {error}") from None
