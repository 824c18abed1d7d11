"""Programs with hard incremental calls: in process, and with two workers of one slot each.

The program goes on searching beside the workers. So on two cores, three solvers share them.
"""

import argparse
import time
from collections.abc import Callable, Sequence
from functools import partial, reduce
from itertools import count
from pathlib import Path
from random import Random
from typing import Any

from pysat.examples.rc2 import RC2
from pysat.formula import WCNF

import qsat
import qsat.pysat
from benchmarks import generate, solvers
from qsat.circuit.dag import TRUE
from qsat.cluster.worker.runs import prepare_runs
from qsat.report.text import table
from qsat.solving.problem import read_circuit


class Encoder:
    """Gives each gate to a solver as it is made, unless it is constant or was made before."""

    def __init__(self, solver: qsat.Solver) -> None:
        self._solver, self._known = solver, dict[tuple[int, ...], int]()
        self.new_variable = count(TRUE + 1).__next__
        solver.add_clause([TRUE])

    def gate(self, kind: str, inputs: Sequence[int]) -> int:
        return reduce(self._both, inputs, TRUE) if kind == "and" else reduce(self._differ, inputs)

    def _both(self, a: int, b: int) -> int:
        if TRUE in (abs(a), abs(b)):
            return -TRUE if -TRUE in (a, b) else a * b
        if (key := (min(a, b), max(a, b))) not in self._known:
            output = self._known[key] = self.new_variable()
            for clause in ([-output, a], [-output, b], [output, -a, -b]):
                self._solver.add_clause(clause)
        return self._known[key]

    def _differ(self, a: int, b: int) -> int:
        return self._both(-self._both(a, b), -self._both(-a, -b))


def check_bounded(design: Path, cycles: int, **keywords: Any) -> str:
    """Asks of each cycle in turn whether a bad state can be reached in it."""
    circuit = read_circuit(design)
    with qsat.Solver(**keywords) as solver:
        logic = Encoder(solver)
        inputs = ([logic.new_variable() for _ in circuit.inputs] for _ in range(cycles))
        run = circuit.run(logic, inputs, lambda _: logic.new_variable())
        for cycle, (wires, allowed) in enumerate(run):
            any_bad = -logic.gate("and", [-wire for wire in wires[-len(circuit.bad_states) :]])
            if solver.solve([bad := logic.gate("and", [allowed, any_bad])]):
                return f"fails in cycle {cycle}"
            solver.add_clause([-bad])
    return "holds"


def optimise(variables: int, **keywords: Any) -> str:
    """RC2 on a hard random 3-SAT formula, with a wish for the value of a few variables."""
    problem, rng = WCNF(), Random(0)
    problem.extend(generate.random_ksat(3, variables, int(4.15 * variables), seed=1))
    for variable in rng.sample(range(1, variables + 1), 20):
        problem.append([rng.choice((-1, 1)) * variable], weight=1)
    uninstall = qsat.pysat.install(**keywords)
    with RC2(problem) as optimiser:
        answer = f"cost {optimiser.cost}" if optimiser.compute() else "no model"
    uninstall()
    return answer


def timed(program: Callable[..., str], seeds: int, **keywords: Any) -> tuple[float, set[str]]:
    started = time.monotonic()
    answers = {program(seed=seed, **keywords) for seed in range(seeds)}
    return (time.monotonic() - started) / seeds, answers


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--bmc", nargs=2, action="append", default=[], metavar=("DESIGN", "CYCLES"))
    add("--rc2", type=int, action="append", default=[], metavar="VARIABLES")
    add("--seeds", type=int, default=1)
    args = parser.parse_args()
    programs = {
        f"{Path(design).stem}, {cycles} cycles": partial(check_bounded, Path(design), int(cycles))
        for design, cycles in args.bmc
    }
    programs |= {f"RC2, {size} variables": partial(optimise, size) for size in args.rc2}
    prepare_runs()
    rows = [["", "answer", "in process", "two workers", "times faster"]]
    with solvers.lab(workers=2) as (url, _):
        for name, program in programs.items():
            alone, answers = timed(program, args.seeds)
            helped, others = timed(program, args.seeds, cluster=url)
            assert len(answers | others) == 1, f"WRONG: {name} gives {answers | others}"
            rows.append([name, *answers, f"{alone:.1f}", f"{helped:.1f}", f"{alone / helped:.2f}"])
    print(table(rows))


if __name__ == "__main__":
    main()
