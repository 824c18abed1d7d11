"""Which cluster to use, and the owner-only files that hold its password."""

import json
import os
from pathlib import Path
from typing import Any

from qsat.errors import ClusterError, InputError, QsatError

FORMAT_VERSION = 1
URL_VARIABLE = "QSAT_URL"


def config_path() -> Path:
    import platformdirs

    return platformdirs.user_config_path("qsat") / "config.json"


def find_url(given: str | None = None) -> str | None:
    return given or os.environ.get(URL_VARIABLE) or saved_url()


def require_url(given: str | None = None) -> str:
    if url := find_url(given):
        return url
    raise ClusterError(
        f"no cluster is configured: start one with `qsat serve`, or give --url or {URL_VARIABLE}"
    )


def saved_url() -> str | None:
    settings = read_private(config_path(), url=str)
    return str(settings["url"]) if settings else None


def save_url(url: str) -> None:
    write_private(config_path(), url=url)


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
    """Whole or not at all, and never readable by others."""
    draft = path.with_name(f"{path.name}.{os.getpid()}")
    try:
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        with open(draft, "w", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
            print(json.dumps({"format": FORMAT_VERSION, **settings}, indent=2), file=file)
        draft.replace(path)
    except OSError as error:
        raise QsatError(f"{path}: cannot write it: {error.strerror}") from None
