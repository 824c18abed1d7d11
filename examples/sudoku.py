"""Solves a sudoku with qsat. With --dimacs, prints the formula instead: that is sudoku.cnf."""

import sys
from itertools import combinations, product

import qsat

PUZZLE = [
    ".5.....21",
    ".....4...",
    "2.19.....",
    "....7....",
    "...51.9..",
    "....3864.",
    ".4......9",
    "71....3..",
    "..63....5",
]
NINE = range(9)


def holds(row: int, column: int, digit: int) -> int:
    return 81 * row + 9 * column + digit + 1


def clauses() -> list[list[int]]:
    groups = []
    for a, b in product(NINE, NINE):
        groups.append([holds(a, b, n) for n in NINE])
        groups.append([holds(a, n, b) for n in NINE])
        groups.append([holds(n, a, b) for n in NINE])
        groups.append([holds(a // 3 * 3 + n // 3, a % 3 * 3 + n % 3, b) for n in NINE])
    at_most_one = sorted({(-x, -y) for group in groups for x, y in combinations(group, 2)})
    given = [
        [holds(r, c, int(PUZZLE[r][c]) - 1)] for r, c in product(NINE, NINE) if PUZZLE[r][c] != "."
    ]
    return [*given, *groups, *map(list, at_most_one)]


if "--dimacs" in sys.argv:
    print("c A sudoku. Variable 81 r + 9 c + d says that row r, column c (from 0) holds digit d.")
    print("p cnf 729", len(clauses()))
    for clause in clauses():
        print(*clause, 0)
else:
    true = set(qsat.solve(clauses()).model or ())
    for row in NINE:
        print(
            *(
                digit + 1
                for column, digit in product(NINE, NINE)
                if holds(row, column, digit) in true
            )
        )
