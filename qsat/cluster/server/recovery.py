"""Makes Valkey's append-only files fit to load after a power cut.

They are a *base*, which is a snapshot; *logs* of the commands since; and a *manifest* that lists
both. A broken tail is dropped. Damage with good data after it is left to the user's decision,
since that data must go too: only a prefix of the commands is a state that the cluster was in.
"""

import logging
import mmap
import os
import re
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path

from qsat.cluster.server.valkey import program
from qsat.cluster.store.damage import damaged_name, drop_tail, keep_copy, try_to_keep_copy
from qsat.errors import InputError

log = logging.getLogger(__name__)

FOLDER, _MANIFEST = "appendonlydir", "appendonly.aof.manifest"
_NAME = re.compile(r"appendonly\.aof\.(\d+)\.(base\.rdb|incr\.aof)")
_ENTRY = re.compile(rf"^file ({_NAME.pattern}) seq \2 type ([bhi])\n", re.MULTILINE)
_COMMAND = re.compile(rb"\*([1-9]\d{0,8})\r\n\$\d\d?\r\n([A-Za-z]{2,20})\r\n")
_ARGUMENT = re.compile(rb"\$(\d{1,10})\r\n")


@dataclass(frozen=True)
class _Damage:
    file: Path
    offset: int
    """Up to here the file is whole."""
    is_tail: bool


def has_data(data: Path) -> bool:
    return (data / FOLDER / _MANIFEST).exists()


def remove_drafts(data: Path) -> None:
    """Those of a rewrite that has failed."""
    for draft in (*data.glob("temp-rewriteaof-*"), *data.glob(f"{FOLDER}/temp-*")):
        draft.unlink(missing_ok=True)


def recover(data: Path, repair: bool) -> None:
    """With `repair`, damage in the middle is dropped too, with all that follows it."""
    folder = data / FOLDER
    remove_drafts(data)
    files = [folder / name for name in _listed_files(folder)]
    if not files and not has_data(data):
        return
    if sum(_is_base(file.name) for file in files) != 1:
        give_up_all(folder, "has a broken manifest, and not exactly one base", repair)
    elif not _mend_base(files[0]):
        give_up_all(folder, f"has a damaged or missing {files[0].name}", repair)
    else:
        _mend_logs(files[1:], repair)


def _mend_logs(logs: list[Path], repair: bool) -> None:
    for at, file in enumerate(logs):
        if not (damage := _find_damage(file)):
            continue
        later = [other for other in logs[at + 1 :] if other.exists() and other.stat().st_size]
        if damage.is_tail and not later:
            written = time.strftime("%F %T", time.localtime(file.stat().st_mtime))
            drop_tail(file, damage.offset, f"the last changes to jobs before {written} may be lost")
        elif repair:
            _drop_from(damage, later)
        else:
            what = f"is damaged at byte {damage.offset}" if file.exists() else "is missing"
            raise _refusal(file, what, "drops all changes to jobs from there on")


def give_up_all(folder: Path, what: str, repair: bool) -> None:
    if not repair:
        raise _refusal(folder, what, "starts with no jobs")
    kept = folder.rename(folder.with_name(damaged_name(folder)))
    log.warning("all jobs and answers are lost, as they cannot be read. A copy is in %s", kept)


def _refusal(path: Path, what: str, outcome: str) -> InputError:
    remedy = f"Restore {FOLDER} from a backup, or start `qsat serve` once with --repair"
    return InputError(str(path), f"it {what}. {remedy}, which keeps a copy and {outcome}")


def _drop_from(damage: _Damage, later: list[Path]) -> None:
    """The later logs go first, so that an interruption leaves no gap."""
    damage.file.touch()
    cuts = [(file, 0) for file in reversed(later)] + [(damage.file, damage.offset)]
    copies = [keep_copy(file) for file, _ in cuts]
    for (file, size), copy in zip(cuts, copies, strict=True):
        os.truncate(file, size)
        loss = "the changes to jobs from byte %d on are lost, new jobs and answers among them"
        log.warning(f"%s: {loss}. A copy is in %s", file, size, copy)


def _listed_files(folder: Path) -> list[str]:
    """The base, then the logs. A broken manifest is written anew, from the names of the files."""
    manifest = folder / _MANIFEST
    text = manifest.read_text("latin-1") if manifest.exists() else ""
    kinds = {entry[1]: entry[4] for entry in _ENTRY.finditer(text)}
    listed = [name for name, kind in kinds.items() if kind != "h"]  # History is to be deleted.
    unlisted = {path.name for path in folder.glob("*") if _NAME.fullmatch(path.name)} - set(kinds)
    if any(map(_is_base, listed)) and any(map(_is_base, unlisted)):
        unlisted.clear()  # Those are of a rewrite that did not end.
    elif not _ENTRY.sub("", text):
        last = max((_number(name) for name in kinds if not _is_base(name)), default=0)
        unlisted = {name for name in unlisted if _is_base(name) or _number(name) > last}
    names = sorted([*listed, *unlisted], key=lambda name: (not _is_base(name), _number(name)))
    if sum(map(_is_base, names)) == 1 and (unlisted or _ENTRY.sub("", text)):
        _write_manifest(manifest, names)
    return names


def _is_base(name: str) -> bool:
    return name.endswith(".rdb")


def _number(name: str) -> int:
    return int(name.split(".")[2])


def _write_manifest(manifest: Path, names: list[str]) -> None:
    """In place, which works on a full disk. If that is interrupted, it is just done again."""
    kept = try_to_keep_copy(manifest)
    lines = [f"file {name} seq {_number(name)} type {name.split('.')[3][0]}\n" for name in names]
    with open(os.open(manifest, os.O_WRONLY | os.O_CREAT, 0o600), "w") as file:
        file.writelines(lines)
        file.truncate()
    log.warning("%s: it is broken, and is written anew; nothing is lost. %s", manifest, kept)


def _mend_base(base: Path) -> bool:
    """Return whether it can be loaded. Under its checker's name, Valkey is that checker."""
    checked = subprocess.run(
        ["valkey-check-rdb", base], executable=program(), capture_output=True, check=False
    )
    if checked.returncode or not (end := re.search(rb"(\d+)\] Checksum OK", checked.stdout)):
        return False
    if int(end[1]) < base.stat().st_size:
        drop_tail(base, int(end[1]), "nothing is lost")
    return True


def _find_damage(file: Path) -> _Damage | None:
    if not file.exists():
        return _Damage(file, 0, is_tail=False)
    if not file.stat().st_size:
        return None
    with file.open("rb") as opened, mmap.mmap(opened.fileno(), 0, access=mmap.ACCESS_READ) as text:
        at, whole, in_transaction = 0, 0, False
        while (command := _COMMAND.match(text, at)) and (end := _end_of(command, text)):
            at, name = end, command[2].upper()
            in_transaction = name == b"MULTI" or (in_transaction and name != b"EXEC")
            whole = whole if in_transaction else at
        if whole == len(text):
            return None
        goes_on = any(_end_of(command, text) for command in _COMMAND.finditer(text, at))
        return _Damage(file, whole, is_tail=not goes_on)


def _end_of(command: re.Match[bytes], text: mmap.mmap) -> int | None:
    """Where its arguments end, if all are whole."""
    at = command.end()
    for _ in range(int(command[1]) - 1):
        if not (argument := _ARGUMENT.match(text, at)):
            return None
        at = argument.end() + int(argument[1]) + 2
        if text[at - 2 : at] != b"\r\n":
            return None
    return at
