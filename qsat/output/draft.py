"""The content of a file that is not whole yet. It has no name, so even SIGKILL leaves nothing."""

import errno
import io
import os
import shutil
import sys
import time
from contextlib import suppress
from functools import partial
from pathlib import Path

_ATTEMPTS, _RETRY_SECONDS = 10, 0.1


class Draft:
    def __init__(self, path: Path, in_place: bool = False) -> None:
        """A symbolic link stays, and the file that it leads to is replaced.

        `in_place`, that file is written over, so that whoever has it open sees the content.
        """
        self.target, self._in_place = Path(os.path.realpath(path)), in_place
        if sys.platform == "win32" and self.target.exists() and not in_place:
            _require_unused(self.target)
        # Not even for a moment may more people read it than could read the target.
        self._mode = self.target.stat().st_mode & 0o666 | 0o600 if self.target.exists() else 0o666
        folder = self.target.parent
        self.file = _linkable_file(folder, self._mode) or nameless_file(folder)

    def publish(self) -> None:
        """Put it in the target's place, with the target's owner and permissions."""
        if self._in_place and self.target.exists() and os.access(self.target, os.W_OK):
            self._copy(self.target, "r+b")
            return
        staged = self.target.with_name(f".qsat-{os.urandom(6).hex()}.partial")
        try:
            if not self._link(staged):
                self._copy(staged, "xb")
            if not self.target.exists():
                staged.replace(self.target)
            elif not (_take_over(self.target, staged) and _replace(self.target, staged)):
                self._copy(self.target, "r+b")
        finally:
            with suppress(OSError):
                staged.unlink()

    def _link(self, name: Path) -> bool:
        if sys.platform != "linux":
            return False
        os.fsync(self.file.fileno())
        with suppress(OSError):
            # Only with a folder's descriptor, which goes unused, does Python follow the link.
            os.link(f"/proc/self/fd/{self.file.fileno()}", name, src_dir_fd=self.file.fileno())
            return True
        return False

    def _copy(self, name: Path, mode: str) -> None:
        self.file.seek(0)
        with open(name, mode, opener=partial(os.open, mode=self._mode)) as copy:
            shutil.copyfileobj(self.file, copy)
            copy.truncate()
            os.fsync(copy.fileno())


def nameless_file(folder: Path | None) -> io.FileIO:
    import tempfile

    if sys.platform == "win32":  # There, tempfile retries for ever in a folder that is not ours.
        return io.FileIO(
            Path(folder or tempfile.gettempdir(), f".qsat-{os.urandom(6).hex()}"),
            "x+",
            opener=lambda name, flags: os.open(name, flags | os.O_TEMPORARY),
        )
    return tempfile.TemporaryFile(buffering=0, dir=folder)


def _linkable_file(folder: Path, mode: int) -> io.FileIO | None:
    """Linux can give a name to a file that has none, on most file systems. That saves a copy."""
    if sys.platform == "linux":
        with suppress(OSError):
            return io.FileIO(os.open(folder, os.O_TMPFILE | os.O_RDWR, mode), "r+")
    return None


def _take_over(old: Path, new: Path) -> bool:
    """Return False if `old` must be written over, since only that keeps its owner."""
    if sys.platform == "win32":
        old.chmod(0o666)  # A read-only file cannot be replaced there.
        return True
    status = old.stat()
    try:
        os.chown(new, status.st_uid, status.st_gid)
    except OSError:
        if os.access(old, os.W_OK):
            return False
    with suppress(OSError):  # Not every file system has permissions.
        shutil.copystat(old, new)
        os.utime(new)
    return True


def _replace(old: Path, new: Path) -> bool:
    """Return False for a file that is mounted on its own, as into a container."""
    for _ in range(_ATTEMPTS * (sys.platform == "win32")):  # Virus scanners open each new file.
        with suppress(PermissionError):
            new.replace(old)
            return True
        time.sleep(_RETRY_SECONDS)
    try:
        new.replace(old)
    except OSError as error:
        if error.errno == errno.EBUSY:
            return False
        raise
    return True


def _require_unused(path: Path) -> None:
    """Windows replaces no file that is open. Nor does it rename one, even to its own name."""
    try:
        path.rename(path)
    except PermissionError:
        raise OSError(errno.EBUSY, "another program has it open") from None
