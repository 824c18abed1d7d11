"""What the engines besides CDCL have in common."""

from abc import abstractmethod
from array import array
from collections.abc import Iterable

from qsat.engines.cdcl.solver import checked_literals
from qsat.engines.engine import NO_LIMIT, SLICE_TICKS, STATUS, Engine
from qsat.engines.options import SolverOptions
from qsat.engines.result import Status
from qsat.errors import QsatError
from qsat.formula import Formula, Model
from qsat.native import library


class BasicEngine(Engine):
    """Its state has a `work`. It learns nothing for others, and its core is all its assumptions."""

    def __init__(self, formula: Formula, options: SolverOptions) -> None:
        self.formula, self.options, self.trail = formula, options, tuple[int, ...]()

    @classmethod
    def prepare(cls) -> None:
        """Load its compiled code, which is that of its package."""
        library.load(cls.__module__.rpartition(".")[0])

    @classmethod
    def check(cls, formula: Formula, options: SolverOptions) -> None:
        """Raise QsatError for a formula that it cannot take. That compiles nothing."""
        if formula.cubes:
            raise QsatError(str(options.refusal("a cube file")))

    @property
    def stats(self) -> dict[str, float]:
        return {
            name: getattr(self._state.work, name) for name in ("conflicts", "decisions", "ticks")
        }

    def assume(self, literals: Iterable[int]) -> None:
        checked = checked_literals(literals, self.formula)
        self.trail, self._state.work.interrupted = tuple(checked), False
        self._begin(checked)

    def step(self, ticks: int = SLICE_TICKS, conflicts: int = NO_LIMIT) -> Status:
        work = self._state.work
        work.tick_limit, work.conflict_limit = work.ticks + ticks, work.conflicts + conflicts
        return STATUS.get(self._search(), Status.UNKNOWN)

    def interrupt(self) -> None:
        self._state.work.interrupted = True

    def model(self) -> Model:
        self._copy_values(values := bytearray(self.formula.variables))
        model = Model(bytes(values))
        model.check(self.formula)
        return model

    def core(self) -> list[int]:
        return list(self.trail)

    @abstractmethod
    def _begin(self, trail: "array[int]") -> None: ...

    @abstractmethod
    def _search(self) -> int: ...

    @abstractmethod
    def _copy_values(self, values: bytearray) -> None: ...
