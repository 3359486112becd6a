"""Writing a file so that a failure leaves the old one as it was."""

from __future__ import annotations

import errno
import os
import stat
import sys
import uuid
from contextlib import suppress
from pathlib import Path

# The folder takes no new file, or the old one is mounted by itself or held open.
_CANNOT_REPLACE = (errno.EACCES, errno.EPERM, errno.EROFS, errno.EBUSY)


def write_whole(name: str | os.PathLike[str], content: bytes) -> None:
    """Write beside the file, and then put the new one in its place."""
    path = Path(name)
    if path.exists() and not (path.is_file() and os.access(path, os.W_OK)):
        # A pipe or a device is written to. A folder or a read-only file raises.
        path.write_bytes(content)
        return
    try:
        _replace(Path(os.path.realpath(path)), content)  # so that a link stays a link
    except OSError as error:
        if error.errno not in _CANNOT_REPLACE:
            # The user has never heard of the temporary file.
            raise OSError(error.errno, error.strerror, os.fspath(name)) from error
        path.write_bytes(content)


def _replace(target: Path, content: bytes) -> None:
    partial = target.with_name(f".panelcoint-{uuid.uuid4().hex[:12]}.partial")
    try:
        with partial.open("xb") as file:
            if target.exists():
                _copy_permissions(target, partial)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())  # a full disk may show only now
        os.replace(partial, target)
    finally:
        with suppress(OSError):
            partial.unlink()


def _copy_permissions(source: Path, target: Path) -> None:
    """As far as this user and this file system allow."""
    old = source.stat()
    if sys.platform != "win32":
        with suppress(OSError):
            os.chown(target, -1, old.st_gid)
            os.chown(target, old.st_uid, -1)
    with suppress(OSError):
        target.chmod(stat.S_IMODE(old.st_mode))
