"""Writing that never leaves half a file."""

import errno
import os
import shutil
from collections.abc import Iterable
from pathlib import Path

PathLike = str | os.PathLike[str]


def check_writable(path: PathLike) -> None:
    """Fail now, rather than after the work, if `path` cannot be written."""
    target = Path(path)
    if target.is_dir():
        raise OSError(errno.EISDIR, "this is a folder, not a file", str(path))
    if not target.parent.is_dir():
        raise OSError(errno.ENOENT, f"there is no folder {target.parent}", str(path))
    if not os.access(target if target.exists() else target.parent, os.W_OK):
        raise OSError(errno.EACCES, os.strerror(errno.EACCES), str(path))


def save(path: PathLike, content: bytes | Iterable[bytes]) -> None:
    """Replace a file in one step. After a crash or a full disk it holds either the old content or the new."""
    check_writable(path)
    # A pipe or a device must be written to, never replaced.
    is_device = Path(path).exists() and not Path(path).is_file()
    target = Path(path).resolve()
    draft = Path(path) if is_device else target.with_name(f".{target.name}.{os.getpid()}.tmp")
    try:
        with draft.open("wb") as stream:
            stream.writelines([content] if isinstance(content, bytes) else content)
            stream.flush()
            if is_device:
                return
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        if error.filename in (None, str(draft)):
            error.filename = str(path)
        raise
    finally:
        if not is_device:
            draft.unlink(missing_ok=True)
