"""The solver on a circuit's DAG."""

import heapq
from array import array

from qsat.circuit.dag import Gates
from qsat.engines.basic import BasicEngine
from qsat.engines.gates import search
from qsat.engines.gates.state import Circuit
from qsat.engines.options import SolverOptions
from qsat.errors import QsatError
from qsat.formula import Formula
from qsat.native import new


class CircuitEngine(BasicEngine):
    def __init__(self, formula: Formula, options: SolverOptions) -> None:
        super().__init__(formula, options)
        dag = _dag_of(formula)
        self._state = state = new(Circuit, search.release)
        state.by_activity, state.inconsistent = options.decide != "justify", dag.output is False
        state.random.state = options.seed
        gates = array("i", (number for gate in dag.gates for number in gate))
        search.load(state, formula.variables, gates, 0 if dag.output is True else dag.output)

    @classmethod
    def check(cls, formula: Formula, options: SolverOptions) -> None:
        super().check(formula, options)
        _dag_of(formula)

    def core(self) -> list[int]:
        return [] if self._state.inconsistent else list(self.trail)

    def most_active(self, count: int) -> list[int]:
        search.copy_activities(
            self._state, scores := array("d", [-1]) * (self.formula.variables + 1)
        )
        best = heapq.nlargest(count, range(len(scores)), key=scores.__getitem__)
        return [node for node in best if scores[node] >= 0]

    def _begin(self, trail: "array[int]") -> None:
        search.assume(self._state, trail)

    def _search(self) -> int:
        return search.search(self._state)

    def _copy_values(self, values: bytearray) -> None:
        search.simulate(self._state, values)


def _dag_of(formula: Formula) -> Gates:
    if dag := Gates.of(formula):
        return dag
    raise QsatError("--engine circuit needs a circuit, in .bench or AIGER, and not clauses")
