"""Linux's control groups, of version 1 or 2. See cgroups(7)."""

import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

PROC = Path("/proc/self")


@dataclass(frozen=True)
class Group:
    name: str
    folder: Path

    def numbers(self, file: str) -> list[int]:
        """Nothing if there is no such file, or if it sets no limit: `max`, or -1."""
        words = _text(self.folder / file).split()
        return [int(word) for word in words] if all(map(str.isdecimal, words)) else []

    def entry(self, file: str, key: str) -> list[int]:
        """The number after this key, in a file with a key on each line."""
        return [int(n) for n in re.findall(rf"(?m)^{key} (\d+)$", _text(self.folder / file))]

    @property
    def is_root(self) -> bool:
        """Of the whole machine. What a container sees as `/` is not."""
        if (self.folder / "cgroup.controllers").exists():
            return not (self.folder / "cgroup.events").exists()
        return (self.folder / "release_agent").exists()


def groups(controller: str) -> list[Group]:
    """This process's group and those of its ancestors that it can see, outermost first."""
    if sys.platform != "linux":
        return []
    lines = (line.split(":", 2) for line in _lines(PROC / "cgroup"))
    paths = {name: PurePosixPath(path) for _, names, path in lines for name in names.split(",")}
    key = controller if controller in paths else ""  # Version 2 names no controller.
    if key not in paths or ".." in (own := paths[key]).parts:
        return []
    for top, folder in _mounts(key):
        if own.is_relative_to(top):
            visible = (path for path in (*reversed(own.parents), own) if path.is_relative_to(top))
            return [Group(str(path), folder / path.relative_to(top)) for path in visible]
    return []


def _mounts(controller: str) -> Iterator[tuple[str, Path]]:
    """The group at the top of each mount, and its folder. The last may hide earlier ones."""
    for line in reversed(_lines(PROC / "mountinfo")):
        _, _, _, top, folder, *_, kind, _, options = line.split(" ")
        if controller in {"cgroup": options.split(","), "cgroup2": [""]}.get(kind, []):
            yield _unescaped(top), Path(_unescaped(folder))


def _unescaped(path: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda octal: chr(int(octal[1], 8)), path)


def _lines(path: Path) -> list[str]:
    return _text(path).split("\n")[:-1]  # A mount's name may hold other line breaks.


def _text(path: Path) -> str:
    try:
        return path.read_text(errors="surrogateescape")
    except OSError:
        return ""
