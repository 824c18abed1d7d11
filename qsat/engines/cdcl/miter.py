"""Compares two circuits: sweeping merges what is equal in them, and CDCL does the rest."""

from array import array
from collections.abc import Iterable
from itertools import chain
from typing import Any

from qsat.circuit.dag import Miter
from qsat.engines.cdcl.solver import Solver
from qsat.engines.engine import NO_LIMIT, SLICE_TICKS
from qsat.engines.options import SolverOptions
from qsat.engines.result import Status
from qsat.formula import Model
from qsat.kernel import api
from qsat.kernel.sweeping import circuit
from qsat.native import library, new
from qsat.proof.writing import drained, in_text


def prepare() -> None:
    library.load("qsat.kernel.sweeping")


class MiterSolver(Solver):
    """Its first slices go to the sweeping. With assumptions, there is none."""

    def __init__(self, miter: Miter, options: SolverOptions, **others: Any) -> None:
        super().__init__(miter, options, **others)
        gates, self._circuit = miter.gates, new(circuit.Circuit)
        self._circuit.proving, self._circuit.random.state = self._proof is not None, options.seed
        self._found: Model | None = None
        self._sweeping = not isinstance(gates.output, bool)
        if self._sweeping:
            numbers = array("i", chain.from_iterable(gates.gates))
            circuit.load(self._circuit, gates.inputs, numbers, gates.output)

    @property
    def stats(self) -> dict[str, float]:
        stats = super().stats
        return stats | {"swept": stats["swept"] + self._circuit.merged}

    def assume(self, literals: Iterable[int]) -> None:
        assumptions = list(literals)
        super().assume(assumptions)
        if assumptions:
            self._sweeping, self._found = False, None

    def step(self, ticks: int = SLICE_TICKS, conflicts: int = NO_LIMIT) -> Status:
        if self._sweeping and not self._state.interrupted:
            self._sweep(ticks)
        if self._found:
            return Status.SAT
        return Status.UNKNOWN if self._sweeping else super().step(ticks, conflicts)

    def model(self) -> Model:
        if not self._found:
            return super().model()
        self._found.check(self.formula)
        return self._found

    def _sweep(self, ticks: int) -> None:
        self._sweeping = not circuit.advance(self._circuit, ticks)
        if self._proof and (lines := drained(self._circuit.proof)):
            self._proof.write(lines if self._proof.binary else in_text(lines))
        if values := drained(self._circuit.model):
            self._found = Model(values)
        implied = self._circuit.found.drain_into(array("i"))
        api.add_clauses(self._state, implied, 0, len(implied))
