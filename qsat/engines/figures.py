"""The figures by which people tell that a search gets somewhere: those of Kissat's log."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

from qsat.engines.cdcl.solver import KernelSolver
from qsat.engines.engine import Engine

_COUNTERS = ("learned", "learned_glue", "learned_literals", "imported", "imports_used")
_GAUGES = ("variables", "clauses", "held", "units", "fewest_false")


class Gauges(NamedTuple):
    """How one solver stands. Unlike counters, these do not add up over solvers."""

    variables: int
    clauses: int
    held: int | None = None
    """Learned clauses."""
    units: int | None = None
    fewest_false: int | None = None
    is_lead: bool = False


class Learning(NamedTuple):
    """How many clauses have been learned, and the sums of their glue and of their size."""

    clauses: int = 0
    glue: int = 0
    literals: int = 0

    @classmethod
    def of(cls, counters: Mapping[str, float]) -> Self:
        return cls(*(int(counters.get(name, 0)) for name in _COUNTERS[:3]))

    def means_since(self, earlier: "Learning") -> tuple[float, float] | None:
        """Of glue and of size, if anything has been learned."""
        if (clauses := self.clauses - earlier.clauses) <= 0:
            return None
        return (self.glue - earlier.glue) / clauses, (self.literals - earlier.literals) / clauses


@dataclass(frozen=True)
class Figures:
    """Of all solvers of a formula. Each is None until it is known, and if the engine lacks it."""

    variables: int | None = None
    clauses: int | None = None
    """What simplification has left."""
    units: int | None = None
    learned: int | None = None
    """The learned clauses that one solver holds."""
    glue: float | None = None
    size: float | None = None
    """Means of the clauses that were learned lately."""
    fewest_false: int | None = None
    imported: int = 0
    imports_used: int = 0
    """Shared clauses that a solver has taken in, and those that then took part in a conflict."""

    def with_size(self, gauges: Gauges) -> Self:
        variables, clauses, held = gauges[:3]
        return replace(self, variables=variables, clauses=clauses, learned=held)

    def with_records(self, gauges: Gauges) -> Self:
        """They outlast the solver that has set them."""
        units = max(_known(self.units, gauges.units), default=None)
        fewest_false = min(_known(self.fewest_false, gauges.fewest_false), default=None)
        return replace(self, units=units, fewest_false=fewest_false)

    def with_counters(self, counters: Mapping[str, float], earlier: Learning) -> Self:
        glue, size = Learning.of(counters).means_since(earlier) or (self.glue, self.size)
        imported, used = (int(counters.get(name, 0)) for name in _COUNTERS[3:])
        return replace(self, glue=glue, size=size, imported=imported, imports_used=used)


def counters_of(solver: Engine) -> dict[str, int]:
    if not isinstance(solver, KernelSolver):
        return {}
    return {name: getattr(solver.state.stats, name) for name in _COUNTERS}


def gauges_of(solver: Engine, is_lead: bool = False) -> Gauges | None:
    """Any thread may ask. None while it has only a part of the formula."""
    if solver.loading:
        return None
    if not isinstance(solver, KernelSolver):
        formula = solver.formula
        return Gauges(formula.variables, formula.clause_count, fewest_false=solver.fewest_false)
    state = solver.state
    fewest_false = state.fewest_false or None  # It is 0 until the first local search has ended.
    return Gauges(*solver.size, state.redundant, state.stats.units, fewest_false, is_lead)


def combined(gauges: Iterable[Gauges | None]) -> Gauges | None:
    """The size of the lead's formula, or else of the smallest, and the records of them all."""
    if not (known := [one for one in gauges if one]):
        return None
    first = min(known, key=lambda one: (not one.is_lead, one.variables, one.clauses))
    return first._replace(
        units=max(_known(*(one.units for one in known)), default=None),
        fewest_false=min(_known(*(one.fewest_false for one in known)), default=None),
    )


def gauge_stats(solvers: Iterable[Engine]) -> dict[str, float]:
    """To go beside the statistics of these solvers. `gauges_in` finds them there."""
    gauges = combined(map(gauges_of, solvers))
    return {n: v for n in _GAUGES if (v := getattr(gauges, n, None)) is not None}


def gauges_in(stats: Mapping[str, float]) -> Gauges | None:
    known: dict[str, Any] = {name: stats[name] for name in _GAUGES if name in stats}
    return Gauges(**known) if "variables" in known else None


def _known(*values: int | None) -> list[int]:
    return [value for value in values if value is not None]
