"""Colours the Petersen graph with ever fewer colours, on one solver that keeps what it learns."""

from itertools import combinations

import qsat

NODES, COLOURS = range(10), range(5)
EDGES = [
    edge for n in range(5) for edge in ((n, (n + 1) % 5), (n, n + 5), (n + 5, (n + 2) % 5 + 5))
]


def has(node: int, colour: int) -> int:
    return 1 + node * len(COLOURS) + colour


with qsat.Solver() as solver:
    for node in NODES:
        solver.add_clause([has(node, colour) for colour in COLOURS])
        solver.append_formula([[-has(node, a), -has(node, b)] for a, b in combinations(COLOURS, 2)])
    for a, b in EDGES:
        solver.append_formula([[-has(a, colour), -has(b, colour)] for colour in COLOURS])

    def without_colours_from(first: int) -> list[int]:
        return [-has(node, colour) for node in NODES for colour in COLOURS[first:]]

    fewest = len(COLOURS)
    while solver.solve(assumptions=without_colours_from(fewest - 1)):
        fewest -= 1
    ways = sum(1 for _ in solver.enum_models(assumptions=without_colours_from(fewest)))
    print(f"{fewest} colours are needed, and there are {ways} ways to use them")
