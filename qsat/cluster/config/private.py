"""Files that hold a password, and that only their owner may read."""

import json
import os
import secrets
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from qsat.errors import InputError, OutputError

FORMAT_VERSION = 1


def read_private(path: Path, **fields: type) -> dict[str, Any] | None:
    """The settings in a file, which must have these fields; None if there is no file."""
    try:
        settings = json.loads(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        return None
    except OSError as error:
        raise InputError(str(path), str(error.strerror)) from None
    except ValueError as error:
        cause = f"not valid JSON: {getattr(error, 'msg', error)}"
        raise InputError(str(path), cause, getattr(error, "lineno", None)) from None
    found = settings.get("format") if isinstance(settings, dict) else None
    if found != FORMAT_VERSION:
        cause = f'its "format" is {json.dumps(found)}, and this qsat reads format {FORMAT_VERSION}'
        raise InputError(str(path), cause)
    for name, kind in fields.items():
        if not isinstance(settings.get(name), kind):
            raise InputError(str(path), f'"{name}" is missing, or is not a {kind.__name__}')
    return dict(settings)


def write_private(path: Path, **settings: Any) -> None:
    """Whole or not at all, even if the power fails, and never readable by others."""
    draft = path.with_name(f"{path.name}.{secrets.token_hex(4)}")
    try:
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        with open(_create(draft), "w") as file:
            text = json.dumps({"format": FORMAT_VERSION, **settings}, indent=2)
            print(text, file=file, flush=True)
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        with suppress(OSError):
            draft.unlink()
        raise OutputError(f"{path}: cannot write it: {error.strerror}") from None


def is_private(path: Path) -> bool:
    """On Windows that is not looked into: there it is private if qsat has written it."""
    return sys.platform == "win32" or not path.stat().st_mode & 0o077


def _create(path: Path) -> int:
    if sys.platform == "win32":
        from qsat.cluster.config.windows import create_private

        return create_private(path)
    return os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
