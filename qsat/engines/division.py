"""How a depth-first search gives work away."""

from collections.abc import Sequence
from dataclasses import dataclass

Cube = tuple[int, ...]


@dataclass(frozen=True)
class Division:
    """Cubes that divide a trail between them."""

    open: list[Cube]
    refuted: list[Cube]
    kept: Cube


@dataclass(frozen=True)
class Path:
    """Where the search is. The decisions before `floor` are part of the trail that it has now."""

    root: Cube
    decisions: Sequence[int]
    still_open: Sequence[int]
    """For each decision, whether its other side is yet to be searched."""
    floor: int

    @property
    def refuted_share(self) -> float:
        sides = enumerate(self.still_open[self.floor :], 1)
        return sum(0.5**depth for depth, is_open in sides if not is_open)

    def divide(self, wanted: int) -> Division:
        """Give away up to `wanted` of the largest cubes not yet searched, and keep one."""
        given, refuted, depth = list[Cube](), list[Cube](), self.floor
        while depth < len(self.decisions) and len(given) < wanted:
            sibling = (*self.root, *self.decisions[:depth], -self.decisions[depth])
            (given if self.still_open[depth] else refuted).append(sibling)
            depth += 1
        return Division(given, refuted, (*self.root, *self.decisions[:depth]))


def numbers_under(prefix: Cube, bits: int) -> range:
    """The numbers of so many bits that begin with this prefix, in which a true literal is a 1."""
    first = sum(1 << bits - depth for depth, lit in enumerate(prefix, 1) if lit > 0)
    return range(first, first + (1 << bits - len(prefix)))
