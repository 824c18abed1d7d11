"""Seeded formulas for the measurements.

python -m benchmarks.generate split FOLDER          formulas on which splitting pays
python -m benchmarks.generate long FILE             a longer one
python -m benchmarks.generate random CLAUSES FILE   a large, easy, satisfiable formula
python -m benchmarks.generate circuit CLAUSES FILE  another
"""

import argparse
from collections.abc import Iterable, Sequence
from pathlib import Path
from random import Random

import numpy as np


def write(path: Path, variables: int, clauses: Sequence[Iterable[int]]) -> None:
    lines = (" ".join(map(str, clause)) + " 0\n" for clause in clauses)
    path.write_text(f"p cnf {variables} {len(clauses)}\n" + "".join(lines))


def random_ksat(size: int, variables: int, clauses: int, seed: int) -> list[list[int]]:
    random, names = Random(seed), range(1, variables + 1)
    return [[random.choice((v, -v)) for v in random.sample(names, size)] for _ in range(clauses)]


def van_der_waerden(red: int, blue: int, numbers: int) -> list[list[int]]:
    """Two colours for 1 to `numbers`, with no arithmetic progression of a given length in each."""
    return [
        [sign * (first + step * index) for index in range(length)]
        for sign, length in ((1, red), (-1, blue))
        for step in range(1, numbers)
        for first in range(1, numbers + 1 - step * (length - 1))
    ]


def write_split(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    write(folder / "random3-290.cnf", 290, random_ksat(3, 290, 1262, seed=11))
    write(folder / "random4-115.cnf", 115, random_ksat(4, 115, 1190, seed=12))
    write(folder / "vdw-3-12-135.cnf", 135, van_der_waerden(3, 12, 135))


def write_long(path: Path) -> None:
    """Long enough for 64 workers to divide."""
    write(path, 380, random_ksat(3, 380, 1640, seed=13))


def write_large(path: Path, clauses: int, seed: int = 1) -> None:
    """Random 3-SAT with three clauses for each variable: no locality at all, and few conflicts."""
    random, variables, block = np.random.default_rng(seed), clauses // 3, 100_000
    with path.open("w") as file:
        file.write(f"p cnf {variables} {clauses}\n")
        for start in range(0, clauses, block):
            shape = (min(block, clauses - start), 3)
            literals = random.integers(1, variables + 1, shape) * random.choice((-1, 1), shape)
            file.write("%d %d %d 0\n" * len(literals) % tuple(literals.ravel().tolist()))


def write_circuit(path: Path, clauses: int, seed: int = 1) -> None:
    """AND gates on recent wires: two thirds of the clauses are binary."""
    random, gates, block, inputs = np.random.default_rng(seed), clauses // 3, 100_000, 1000
    with path.open("w") as file:
        file.write(f"p cnf {inputs + gates} {3 * gates}\n")
        for start in range(0, gates, block):
            out = inputs + 1 + np.arange(start, min(start + block, gates))
            a, b = (out - random.integers(1, inputs, (2, len(out)))) * random.choice(
                (-1, 1), (2, len(out))
            )
            literals = np.stack([-out, a, -out, b, out, -a, -b], axis=1).ravel().tolist()
            file.write("%d %d 0\n%d %d 0\n%d %d %d 0\n" * len(out) % tuple(literals))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    kinds = parser.add_subparsers(dest="kind", required=True)
    kinds.add_parser("split").add_argument("folder", type=Path)
    kinds.add_parser("long").add_argument("file", type=Path)
    writers = {"random": write_large, "circuit": write_circuit}
    for kind in writers:
        large = kinds.add_parser(kind)
        large.add_argument("clauses", type=int)
        large.add_argument("file", type=Path)
    args = parser.parse_args()
    if args.kind == "split":
        write_split(args.folder)
    elif args.kind == "long":
        write_long(args.file)
    else:
        writers[args.kind](args.file, args.clauses)


if __name__ == "__main__":
    main()
