"""What the search asks of refined partitions. Lists go to the graph's `out`."""

from qsat.native import export, inline, jit
from qsat.native.random import scrambled
from qsat.structure.symmetry.graph import Graph
from qsat.structure.symmetry.partition import LOW, Partition, sort_by_high_half

_MOST = 2**30


@export
def cell_of(p: Partition, lit: int) -> int:
    return p.cells[lit]


@export
def list_cell(p: Partition, g: Graph, lit: int) -> None:
    for place in range(p.cells[lit], p.ends[p.cells[lit]]):
        g.out.push(p.vertices[place])


@export
def symmetric_share(p: Partition, g: Graph) -> float:
    """Of the literals in use, those that share their cell."""
    used = shared = 0
    for lit in range(g.literals):
        used += g.degree(lit) > 0
        shared += p.size_around(lit) > 1
    return shared / max(used, 1)


@export
def next_base(p: Partition, g: Graph) -> int:
    """A literal of the smallest cell that has several, and then of the most clauses; or 0."""
    best = best_rank = cell = 0
    while cell < g.literals:
        lit = p.vertices[cell]
        if p.size(cell) > 1:
            rank = (_MOST - p.size(cell) << 32) + g.degree(lit) + g.degree(lit ^ 1)
            if rank > best_rank:
                best, best_rank = lit, rank
        g.visits += 1
        cell = p.ends[cell]
    return best


@export
def list_new_singletons(p: Partition, g: Graph, since: int) -> None:
    """The literals that the splits from `since` on have left alone, by place. Some come twice."""
    p.keys.clear()
    for index in range(since, len(p.splits)):
        for place in range(p.splits[index] - 1, p.splits[index] + 1):
            if place < g.literals and p.size_around(p.vertices[place]) == 1:
                p.keys.push(place << 32)
    sort_by_high_half(p.keys)
    for key in p.keys:
        g.out.push(p.vertices[key >> 32])


@export
def next_to_match(left: Partition, right: Partition, g: Graph, since: int) -> int:
    """A literal that the two put in different cells, and whose image is still open.

    One that is an image itself comes first, since it can close a cycle. If there is none, return 0
    and list each moved literal with its image, some twice.
    """
    left.keys.clear()
    _collect_moved(left, right, g, since, left)
    _collect_moved(right, left, g, since, left)
    best, best_rank = 0, _MOST
    for lit in left.keys:
        rank = left.size_around(lit) if right.size_around(lit) > 1 else 0
        if left.size_around(lit) > 1 and rank < best_rank:
            best, best_rank = lit, rank
    if not best:
        for lit in left.keys:
            g.out.push(lit)
            g.out.push(right.vertices[left.cells[lit]])
    return best


@jit
def _collect_moved(p: Partition, other: Partition, g: Graph, since: int, into: Partition) -> None:
    g.visits += len(p.splits) - since
    for index in range(since, len(p.splits)):
        cell = p.splits[index]
        if cell < g.literals:
            g.visits += p.size(cell)
            for place in range(cell, p.ends[cell]):
                if other.cells[p.vertices[place]] != cell:
                    into.keys.push(p.vertices[place])


@export
def list_images(left: Partition, right: Partition, g: Graph, lit: int, most: int) -> None:
    """Candidates for the literal that only `left` has individualised, the likeliest first.

    Those are the ones that move few other literals: the literal itself, the one that maps to it,
    and then the one that it tells apart most sharply, as a matrix entry does those of its column.
    """
    cell = right.cells[right.vertices[left.places[lit]]]
    right.keys.clear()
    for place in range(cell, right.ends[cell]):
        image = right.vertices[place]
        rank = left.size_around(image) + _MOST * (cell <= left.cells[image] < right.ends[cell])
        closes = right.size_around(lit) == 1 and left.cells[image] == right.cells[lit]
        right.keys.push((0 if image == lit or closes else rank) << 32 | image)
    sort_by_high_half(right.keys)
    g.visits += 8 * right.size(cell)
    for index in range(min(most, len(right.keys))):
        g.out.push(right.keys[index] & LOW)


@export
def list_choices(p: Partition, g: Graph) -> None:
    """A clause of each cell that offers a choice of one among literals that look alike.

    Each is listed with its size, the cells of its literals, the size of its own cell, and how many
    clauses the choice touches.
    """
    cell = g.literals
    while cell < len(p.vertices):
        clause, cells, repeated, twin = p.vertices[cell] - g.literals, 0, 0, 0
        for at in range(g.bounds[clause], g.bounds[clause + 1]):
            lit = g.members[at]
            if p.hits[p.cells[lit]]:
                repeated, twin = lit, p.hits[p.cells[lit]]
            else:
                p.hits[p.cells[lit]], cells = lit, cells + 1
        for at in range(g.bounds[clause], g.bounds[clause + 1]):
            p.hits[p.cells[g.members[at]]] = 0
        if repeated and _are_alternatives(g, repeated, twin):
            for number in (clause, g.size(clause), cells, p.size(cell), g.degree(repeated ^ 1)):
                g.out.push(number)
        g.visits += 2 * g.size(clause)
        cell = p.ends[cell]


@inline
def _are_alternatives(g: Graph, first: int, second: int) -> bool:
    """Whether a model needs only one of two literals of a clause, or can have only one."""
    g.marks[first ^ 1] = g.marks[second ^ 1] = 1
    exclusion = g.slots[g.slot_of_marked(2, scrambled(first ^ 1) + scrambled(second ^ 1))]
    g.marks[first ^ 1] = g.marks[second ^ 1] = 0
    return exclusion != 0 or g.degree(first) == 1


@export
def list_negatable(p: Partition, g: Graph) -> None:
    """A literal of each cell that holds negations too."""
    for place in range(g.literals):
        if p.cells[p.vertices[place] ^ 1] == place:
            g.out.push(p.vertices[place])
