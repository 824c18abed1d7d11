"""Cuts a damaged file, after keeping a copy."""

import logging
import os
import shutil
import tempfile
import time
from contextlib import suppress
from pathlib import Path

log = logging.getLogger(__name__)


def drop_tail(path: Path, size: int, loss: str, copy_from: int = 0) -> None:
    """Cut the file to `size`, and say what that means. A full disk does not prevent it."""
    dropped = path.stat().st_size - size
    kept = try_to_keep_copy(path, copy_from)
    os.truncate(path, size)
    log.warning(
        "%s: its last %d bytes are broken, and are dropped; %s. %s", path, dropped, loss, kept
    )


def try_to_keep_copy(path: Path, start: int = 0) -> str:
    """Return a sentence about the outcome."""
    try:
        return f"A copy {'of them ' if start else ''}is in {keep_copy(path, start)}"
    except OSError as error:
        return f"No copy could be kept: {error.strerror}"


def keep_copy(path: Path, start: int = 0) -> Path:
    descriptor, name = tempfile.mkstemp(prefix=f"{damaged_name(path)}-", dir=path.parent)
    try:
        with open(descriptor, "wb") as copy, path.open("rb") as file:
            file.seek(start)
            shutil.copyfileobj(file, copy)
            copy.flush()
            os.fsync(descriptor)
    except OSError:
        with suppress(OSError):
            os.unlink(name)
        raise
    return Path(name)


def damaged_name(path: Path) -> str:
    return f"{path.name}.damaged-{time.strftime('%Y%m%d-%H%M%S')}"
