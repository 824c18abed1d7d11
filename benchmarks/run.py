"""Runs solvers side by side on a folder of formulas, checks each answer, and prints PAR-2.

Every model is checked against every clause. UNSAT is checked against the other solvers' models, and
against a manifest.tsv above the folder, or else instances.tsv. PAR-2 is the total time, with a
formula that is not solved counted as twice the limit, averaged over the seeds.
"""

import argparse
import csv
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from random import Random

import numpy as np

from benchmarks import solvers
from qsat.engines.cdcl.solver import prepare
from qsat.formula import Formula, read_dimacs
from qsat.report.text import table


@dataclass(frozen=True)
class Row:
    solver: str
    formula: str
    seed: int
    answer: str
    seconds: float
    penalised: float


def write_clean(formula: Formula, path: Path) -> None:
    """All solvers get the same plain file."""
    text = " ".join(map(str, formula.literals)).replace(" 0 ", " 0\n")
    path.write_text(f"p cnf {formula.variables} {formula.clause_count}\n{text}\n")


def shuffled(formula: Formula, seed: int) -> Formula:
    """With other names and signs for its variables, and clauses and literals in another order."""
    rng = Random(seed)
    names = rng.sample(range(1, formula.variables + 1), formula.variables)
    names = [0, *(rng.choice((-1, 1)) * name for name in names)]
    clauses = [[names[lit] if lit > 0 else -names[-lit] for lit in clause] for clause in formula]
    for items in (clauses, *clauses):
        rng.shuffle(items)
    return Formula.from_clauses(clauses, formula.variables)


def satisfies(model: list[int], formula: Formula) -> bool:
    """On purpose, this shares no code with qsat's own check."""
    literals = np.array(formula.literals)
    clause_of = np.cumsum(literals == 0)
    true = np.isin(literals, model) & (literals != 0)
    consistent = not {-lit for lit in model if lit}.intersection(model)
    return consistent and len(np.unique(clause_of[true])) == formula.clause_count


def known_answers(folder: Path) -> dict[str, str]:
    """By file name. instances.tsv counts for the folder of the same name, packed or not."""
    folder, answers = folder.resolve(), {}
    for path, answer in answers_in(Path(__file__).with_name("instances.tsv"), "instance"):
        if path.parent.name == folder.name:
            answers[path.name] = answers[path.name.removesuffix(".xz")] = answer
    if (manifest := folder.parent / "manifest.tsv").exists():
        answers |= {path.name: answer for path, answer in answers_in(manifest, "path")}
    return answers


def answers_in(listing: Path, column: str) -> list[tuple[Path, str]]:
    rows = csv.DictReader(listing.read_text().splitlines(), delimiter="\t")
    return [(Path(r[column]), r["answer"]) for r in rows if r["answer"] in ("SAT", "UNSAT")]


def measure(args: argparse.Namespace, scratch: Path, url: str) -> list[Row]:
    paths = sorted(p for p in args.folder.glob(args.only) if ".cnf" in p.suffixes)
    if not paths:
        sys.exit(f"{args.folder} holds no .cnf file")
    formulas, answers = {path.name: read_dimacs(path) for path in paths}, known_answers(args.folder)
    if args.shuffle is not None:
        formulas = {name: shuffled(formula, args.shuffle) for name, formula in formulas.items()}
    plain = {name: scratch / f"{number}.cnf" for number, name in enumerate(formulas)}
    for name, formula in formulas.items():
        write_clean(formula, plain[name])

    def one(solver: str, name: str, seed: int) -> Row:
        got = solvers.run(solver, plain[name], seed, args.timeout, url)
        if got.answer == "SAT" and not satisfies(got.model, formulas[name]):
            sys.exit(f"WRONG: {solver} gave a false model of {name}")
        if got.answer != "UNKNOWN" and answers.setdefault(name, got.answer) != got.answer:
            sys.exit(f"WRONG: {solver} says {got.answer} of {name}, against {answers[name]}")
        print(f"{name}  {solver}  {got.answer}  {got.seconds:.2f} s", file=sys.stderr)
        penalised = 2 * args.timeout if got.answer == "UNKNOWN" else got.seconds
        return Row(solver, name, seed, got.answer, round(got.seconds, 2), round(penalised, 2))

    runs = [
        (solver, name, seed)
        for seed in range(args.seeds)
        for name in formulas
        for solver in args.solvers + (args.once if seed == 0 else [])
    ]
    with ThreadPoolExecutor(args.jobs) as pool:
        return list(pool.map(lambda run: one(*run), runs))


def summary(rows: list[Row]) -> str:
    """`UNSAT part` is the PAR-2 of the formulas known to be UNSAT, which luck moves least."""
    refuted = {row.formula for row in rows if row.answer == "UNSAT"}
    lines, first = [("solver", "solved", "PAR-2", "against the first", "UNSAT part")], None
    for solver in dict.fromkeys(row.solver for row in rows):
        own = [row for row in rows if row.solver == solver]
        seeds = len({row.seed for row in own})
        solved = f"{sum(row.answer != 'UNKNOWN' for row in own)} of {len(own)}"
        par2 = sum(row.penalised for row in own) / seeds
        part = sum(row.penalised for row in own if row.formula in refuted) / seeds
        first = first or par2
        lines.append((solver, solved, f"{par2:.1f}", f"{par2 / first:.2f}", f"{part:.1f}"))
    return table(lines)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog=f"solvers:\n{solvers.KINDS}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("folder", type=Path)
    add("solvers", nargs="*", default=["kissat", "cadical", "minisat", "qsat"], metavar="SOLVER")
    add("--once", action="append", default=[], metavar="SOLVER", help="with the first seed only")
    add("--only", default="*", metavar="GLOB", help="which files of the folder")
    add("--timeout", type=float, default=30, help="seconds for each run (default: 30)")
    add("--seeds", type=int, default=1)
    add("--shuffle", type=int, metavar="SEED", help="the variables, signs and clauses, first")
    add("--jobs", type=int, default=1, help="runs at once; above 1 only for one-thread solvers")
    add("--csv", type=Path, help="write every run here")
    args = parser.parse_args()
    prepare()
    needs_lab = any(solver.startswith("submit") for solver in args.solvers + args.once)
    cluster = solvers.lab(workers=2) if needs_lab else nullcontext(("", []))
    with cluster as (url, _), tempfile.TemporaryDirectory() as scratch:
        rows = measure(args, Path(scratch), url)
    print(summary(rows))
    if args.csv:
        with args.csv.open("w", newline="") as file:
            writer = csv.DictWriter(
                file, [field.name for field in fields(Row)], lineterminator="\n"
            )
            writer.writeheader()
            writer.writerows(map(asdict, rows))


if __name__ == "__main__":
    main()
