"""The split tree, from which alone UNSAT is derived.

It is binary: a node branches on one variable, and has a child for each value. A closed node has a
core, a part of its trail that no model has. Two closed children close their parent by resolution,
so the formula is UNSAT exactly when the root is closed.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from qsat.cluster.protocol.messages import Trail

ROOT: Trail = ()


class Node(NamedTuple):
    branch: int = 0
    """A literal, or 0 in a leaf."""
    core: Trail | None = None


class Resolved(NamedTuple):
    """The cores of two siblings, and the one that follows for their parent."""

    one: Trail
    other: Trail
    resolvent: Trail


OPEN = Node()


class Tree:
    """Closed nodes have no children, so its size follows the open work, not the work done."""

    def __init__(self, nodes: dict[Trail, Node] | None = None) -> None:
        self.nodes = nodes or {ROOT: OPEN}

    def copy(self) -> "Tree":
        return Tree(dict(self.nodes))

    @property
    def refuted(self) -> bool:
        return self.nodes[ROOT].core is not None

    def is_unsolved(self, trail: Trail) -> bool:
        return trail in self.nodes and self.nodes[trail].core is None

    def open_leaves(self) -> list[Trail]:
        return [trail for trail, node in self.nodes.items() if node == OPEN]

    def cores(self) -> list[Trail]:
        return [node.core for node in self.nodes.values() if node.core is not None]

    def refuted_share(self) -> float:
        return sum(0.5 ** len(trail) for trail, node in self.nodes.items() if node.core is not None)

    def split(self, trail: Trail, cubes: Iterable[Trail]) -> bool:
        """Make `cubes` the leaves under an open leaf, if they divide it exactly."""
        leaves = set(cubes)
        if self.nodes.get(trail) != OPEN or not leaves:
            return False
        grown: dict[Trail, Node] = dict.fromkeys(leaves, OPEN)
        for cube in leaves:
            if cube[: len(trail)] != trail or len({abs(lit) for lit in cube}) < len(cube):
                return False
            for depth in range(len(trail), len(cube)):
                branch = Node(abs(cube[depth]))
                if grown.setdefault(cube[:depth], branch) != branch:
                    return False
        if len(grown) != 2 * len(leaves) - 1:  # Some branch lacks a child.
            return False
        self.nodes.update(grown)
        return True

    def close(self, core: Trail) -> list[Resolved]:
        """Close every node whose trail holds all of `core`, and all that follows from that."""
        cores, steps = [core], []
        while cores:
            core = cores.pop()
            for trail in list(self._covered_by(core)):
                self._prune(trail)
                self.nodes[trail] = Node(core=core)
                if step := self._resolve_with_sibling(trail, core):
                    steps.append(step)
                    cores.append(step.resolvent)
        return steps

    def _covered_by(self, core: Trail) -> Iterator[Trail]:
        literals = set(core)
        stack = [(ROOT, len(literals))]
        while stack:
            trail, missing = stack.pop()
            node = self.nodes[trail]
            if node.core is None and not missing:
                yield trail
            elif node.branch:
                sides = (lit for lit in (node.branch, -node.branch) if -lit not in literals)
                stack += [((*trail, lit), missing - (lit in literals)) for lit in sides]

    def _prune(self, top: Trail) -> None:
        stack = [top]
        while stack:
            trail = stack.pop()
            if branch := self.nodes.pop(trail).branch:
                stack += [(*trail, branch), (*trail, -branch)]

    def _resolve_with_sibling(self, trail: Trail, core: Trail) -> Resolved | None:
        other = self.nodes[(*trail[:-1], -trail[-1])].core if trail else None
        if other is None:
            return None
        needed = {*core, *other}
        return Resolved(core, other, tuple(lit for lit in trail[:-1] if lit in needed))
