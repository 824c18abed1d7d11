"""Colour refinement: splits the vertices into cells, until those of a cell look alike.

Two vertices look alike if they have equally many neighbours in every cell. No symmetry maps a
vertex out of its cell. Nothing here depends on the vertices' numbers, so a symmetry that maps one
partition to another also maps their refinements, cell by cell (McKay and Piperno, 2014).
"""

from qsat.native import Struct, Vector, export, inline, jit, u8, u32
from qsat.native.random import scrambled
from qsat.structure.symmetry.graph import Graph

LOW = 2**32 - 1


class Partition(Struct):
    """A cell is a range of `vertices`, and is named by its start. The literals come first."""

    vertices: Vector[u32]
    places: Vector[u32]  # For each vertex.
    cells: Vector[u32]  # For each vertex.
    ends: Vector[u32]  # For each cell.
    splits: Vector[u32]  # The cells in the order in which they were split off.
    trace: int  # A hash of the splits since the last vertex was individualised.

    pending: Vector[u32]  # The cells whose neighbours have yet to be counted.
    is_pending: Vector[u8]
    counts: Vector[u32]  # For each vertex, its neighbours in the cell that is being counted.
    touched: Vector[u32]
    hits: Vector[u32]  # For each cell, its vertices with a count. They are gathered at its end.
    hit_cells: Vector[int]
    keys: Vector[int]

    @inline
    def size(self, cell: int) -> int:
        return self.ends[cell] - cell

    @inline
    def size_around(self, vertex: int) -> int:
        return self.size(self.cells[vertex])

    @inline
    def put(self, vertex: int, place: int) -> None:
        self.vertices[place], self.places[vertex] = vertex, place

    @inline
    def move(self, vertex: int, place: int) -> None:
        self.put(self.vertices[place], self.places[vertex])
        self.put(vertex, place)

    @inline
    def count(self, vertex: int) -> None:
        if not self.counts[vertex]:
            self.touched.push(vertex)
        self.counts[vertex] += 1

    @jit
    def schedule(self, cell: int) -> None:
        if not self.is_pending[cell]:
            self.is_pending[cell] = 1
            self.pending.push(cell)

    @jit
    def split_off(self, start: int) -> None:
        """The rest of a cell, from this place on."""
        cell = self.cells[self.vertices[start]]
        self.ends[start], self.ends[cell] = self.ends[cell], start
        for place in range(start, self.ends[start]):
            self.cells[self.vertices[place]] = start
        self.splits.push(start)


@jit
def sort_by_high_half(keys: Vector[int]) -> None:
    """Shell sort, which is fast where few keys differ."""
    gap = len(keys)
    while gap > 1:
        gap = gap // 3 + 1
        for end in range(gap, len(keys)):
            key, at = keys[end], end
            while at >= gap and keys[at - gap] >> 32 > key >> 32:
                keys[at] = keys[at - gap]
                at -= gap
            keys[at] = key


@export
def start(p: Partition, g: Graph) -> None:
    """A cell for the literals in use, one for the clauses, and one for each other literal."""
    total = g.literals + g.clauses()
    p.vertices.reset(total)
    p.places.reset(total)
    p.cells.reset(total)
    p.ends.reset(total + 1)
    p.counts.reset(total)
    p.hits.reset(total)
    p.is_pending.reset(total)
    p.splits.clear()
    p.pending.clear()
    used, unused = 0, g.literals
    for lit in range(g.literals):
        if g.degree(lit) + g.degree(lit ^ 1):
            p.put(lit, used)
            used += 1
        else:
            unused -= 1
            p.put(lit, unused)
            p.cells[lit], p.ends[unused] = unused, unused + 1
    for vertex in range(g.literals, total):
        p.put(vertex, vertex)
        p.cells[vertex] = g.literals
    if used:
        p.ends[0], p.ends[g.literals] = used, total
        p.schedule(0)
        p.schedule(g.literals)
    g.visits += 4 * total


@export
def individualise(p: Partition, lit: int) -> None:
    """Give a literal a cell of its own. It must share one."""
    last = p.ends[p.cells[lit]] - 1
    p.move(lit, last)
    p.split_off(last)
    p.schedule(last)
    p.trace = last


@export
def undo(p: Partition, splits: int) -> None:
    """All but the first so many."""
    while len(p.splits) > splits:
        cell = p.splits.pop()
        before = p.cells[p.vertices[cell - 1]]
        p.ends[before] = p.ends[cell]
        for place in range(cell, p.ends[cell]):
            p.cells[p.vertices[place]] = before


@export
def refine(p: Partition, g: Graph, visits: int) -> bool:
    """Return whether it is done. It pauses after about so many visits."""
    limit = g.visits + visits
    while p.pending and g.visits < limit:
        cell = p.pending.pop()
        p.is_pending[cell] = 0
        _count_neighbours(p, g, cell)
        _gather(p)
        for key in p.hit_cells:
            _split_by_count(p, key >> 32)
        for vertex in p.touched:
            p.counts[vertex] = 0
        g.visits += 8 + 4 * len(p.touched) + 8 * len(p.hit_cells)
        p.touched.clear()
    return not p.pending


@jit
def _count_neighbours(p: Partition, g: Graph, cell: int) -> None:
    for place in range(cell, p.ends[cell]):
        vertex = p.vertices[place]
        if vertex < g.literals:
            p.count(vertex ^ 1)
            for at in range(g.firsts[vertex], g.firsts[vertex + 1]):
                p.count(g.literals + g.occurrences[at])
            g.visits += 1 + g.degree(vertex)
        else:
            clause = vertex - g.literals
            for at in range(g.bounds[clause], g.bounds[clause + 1]):
                p.count(g.members[at])
            g.visits += 1 + g.size(clause)


@jit
def _gather(p: Partition) -> None:
    p.hit_cells.clear()
    for vertex in p.touched:
        cell = p.cells[vertex]
        if p.size(cell) > 1:
            if not p.hits[cell]:
                p.hit_cells.push(cell << 32)
            p.hits[cell] += 1
            p.move(vertex, p.ends[cell] - p.hits[cell])
    sort_by_high_half(p.hit_cells)


@jit
def _split_by_count(p: Partition, cell: int) -> None:
    """The counts for the largest part follow from the others', unless the cell is still pending."""
    end = p.ends[cell]
    first, p.hits[cell] = end - p.hits[cell], 0
    _sort_by_count(p, first, end)
    largest, oldest = cell, len(p.splits)
    for place in range(end - 1, max(first - 1, cell), -1):
        count = p.counts[p.vertices[place]]
        if count != p.counts[p.vertices[place - 1]]:
            p.split_off(place)
            p.trace = scrambled(p.trace + (count << 32) + place)
    for index in range(oldest, len(p.splits)):
        if not p.is_pending[cell] and p.size(p.splits[index]) > p.size(largest):
            largest = p.splits[index]
    for index in range(oldest, len(p.splits)):
        p.schedule(cell if p.splits[index] == largest else p.splits[index])


@inline
def _sort_by_count(p: Partition, first: int, end: int) -> None:
    p.keys.clear()
    differences = 0
    for place in range(first, end):
        p.keys.push(p.counts[p.vertices[place]] << 32 | p.vertices[place])
        differences |= p.keys.last() ^ p.keys[0]
    if differences >> 32:
        sort_by_high_half(p.keys)
        for place in range(first, end):
            p.put(p.keys[place - first] & LOW, place)
