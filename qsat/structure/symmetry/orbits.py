"""The sets of literals that some symmetries map to each other."""


class Orbits:
    """A union-find structure."""

    def __init__(self) -> None:
        self._parents: dict[int, int] = {}

    def root(self, lit: int) -> int:
        parents = self._parents
        while lit in parents:
            parents[lit] = parents.get(parents[lit], parents[lit])
            lit = parents[lit]
        return lit

    def join(self, first: int, second: int) -> bool:
        """Return whether they were apart. The smaller root stays."""
        first, second = sorted((self.root(first), self.root(second)))
        if first != second:
            self._parents[second] = first
        return first != second
