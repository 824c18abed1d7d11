"""One CDCL solver. It checks what it is given, since the kernel does not."""

import ctypes
from array import array
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import lru_cache
from operator import attrgetter
from typing import Any, cast

from qsat.engines.cdcl.exchange import Exchange
from qsat.engines.engine import NO_LIMIT, SLICE_TICKS, STATUS, Engine
from qsat.engines.options import SolverOptions
from qsat.engines.result import Status
from qsat.formula import Formula, Model
from qsat.kernel import api
from qsat.kernel.drat import ADD, BINARY_PROOF, DELETE, SHARED_PROOF, TEXT_PROOF
from qsat.kernel.options import Options, Settings
from qsat.kernel.search.restart import RULES
from qsat.kernel.sharing.exchange import MOST_SIZE, Cursor
from qsat.kernel.state import State, Statistics
from qsat.native import Struct, library, new
from qsat.native.layout import layout_of
from qsat.proof.writing import drained, excluding

_SLICE_LITERALS = 2**18
_COUNTERS = tuple(Statistics.__annotations__)
_Counters = ctypes.c_int64 * len(_COUNTERS)
_values_of = attrgetter(*Options.model_fields)


def prepare() -> None:
    """Load the compiled code now, compiling it if this is the first run on this machine."""
    library.load("qsat.formula")
    library.load("qsat.kernel")


def checked_literals(literals: Iterable[int], formula: Formula) -> "array[int]":
    """Raise ValueError unless all are literals of the formula: compiled code does not check."""
    return Formula(formula.variables, Formula.from_clauses([literals]).literals).literals[:-1]


@dataclass(frozen=True)
class Proof:
    """Where DRAT lines go."""

    write: Callable[[bytes], None]
    binary: bool = True
    shared: bool = False
    """It is part of a cluster's: imports are logged, and so is the clause of each core."""


@lru_cache(maxsize=64)
def _settings(values: tuple[float, ...]) -> bytes:
    """Setting each field takes longer than solving a small formula."""
    settings = new(cast(Any, Settings))
    for name, value in zip(Options.model_fields, values, strict=True):
        setattr(settings, name, value)
    return ctypes.string_at(settings.address, layout_of(Settings).size)


def _configure(state: State, options: Options) -> None:
    """Stable mode decides by VSIDS, and focused mode by VMTF."""
    settings = _settings(_values_of(options))
    ctypes.memmove(cast(Struct, state.options).address, settings, len(settings))
    if isinstance(options, SolverOptions):
        state.restart_rule, state.by_dlis = RULES.index(options.restart), options.decide == "dlis"
        if options.decide != "auto":
            setattr(state.options, "focused" if options.decide == "vsids" else "stable", False)


class KernelSolver(Engine):
    """Solves under changing assumptions, a slice at a time, keeping what it learns."""

    _state: State

    def __init__(
        self,
        literals: "array[int]",
        variables: int,
        options: Options,
        exchange: Exchange | None,
        proof: Proof | None,
    ) -> None:
        self._state = state = new(State, api.release_watches)
        self._literals, self._proof = literals, proof
        self._loaded, self._status, self._counters = 0, Status.UNKNOWN, state.stats
        _configure(state, options)
        self._exchange = exchange
        if exchange:
            state.export_size, self._cursor = MOST_SIZE, exchange.new_cursor()
        if proof:
            plain = BINARY_PROOF if proof.binary else TEXT_PROOF
            state.proof_format = SHARED_PROOF if proof.shared else plain
        api.start(state, variables)

    @property
    def state(self) -> State:
        """The kernel's, for the modules that call more of the kernel than this one does."""
        return self._state

    @property
    def loading(self) -> bool:
        return self._loaded < len(self._literals)

    @property
    def conflicts(self) -> int:
        return self._counters.conflicts

    @property
    def ticks(self) -> int:
        return self._counters.ticks

    @property
    def import_counts(self) -> dict[str, int]:
        return {name: getattr(self._counters, name) for name in ("imported", "imports_used")}

    @property
    def eliminations(self) -> int:
        """How many rounds of elimination there have been."""
        return self._counters.eliminations

    @property
    def size(self) -> tuple[int, int]:
        """The variables and clauses that simplification has left."""
        state = self._state
        return len(state.assigned) - state.recorded - state.removed, state.irredundant

    @property
    def stats(self) -> dict[str, float]:
        return dict(zip(_COUNTERS, _Counters.from_address(self._counters.address)[:], strict=True))

    def step(self, ticks: int = SLICE_TICKS, conflicts: int = NO_LIMIT) -> Status:
        if self.loading:
            self._load_slice()
        if not self.loading:
            self._status = STATUS.get(self._run(ticks, conflicts), Status.UNKNOWN)
        self._write_proof()
        if self._proof and self._proof.shared and self._status is Status.UNSAT:
            core = self.core()
            self._proof.write(excluding(ADD, core) + excluding(DELETE, core))
        return self._status

    def load(self) -> None:
        """Hand the kernel the rest of the formula now, without searching."""
        while self.loading:
            self.step(ticks=0)

    def solve(self, assumptions: Iterable[int] | None = None) -> Status:
        """Step until there is an answer or an interruption."""
        if assumptions is not None:
            self.assume(assumptions)
        while (status := self.step()) is Status.UNKNOWN and not self._state.interrupted:
            pass
        return status

    def interrupt(self) -> None:
        self._state.interrupted = True

    def core(self) -> list[int]:
        self._expect(Status.UNSAT)
        api.list_failed(self._state)
        return list(dict.fromkeys(self._output()))

    def trade(self) -> None:
        """Between two slices, once its proof is stored. A continuous exchange has no need of it."""
        if self._exchange and not self._exchange.continuous:
            self._exchange.trade(self._cursor, self._state)

    def cooperate(self, part: int, parts: int, pace: float = 1) -> None:
        """Vivify and probe one of so many parts of the formula, and simplify at this pace."""
        self._state.part, self._state.parts, self._state.pace = part % parts, parts, pace

    def most_active(self, count: int) -> list[int]:
        self._status = Status.UNKNOWN
        api.list_most_active(self._state, count)
        return self._output().tolist()

    def simplified(self) -> Formula:
        """The formula as it stands. `removed_clauses` turn its models into the original's."""
        assert not self.loading
        self._status = Status.UNKNOWN
        api.list_formula(self._state)
        self._write_proof()
        return self._output_clauses()

    def removed_clauses(self) -> Formula:
        api.list_witnesses(self._state)
        return self._output_clauses()

    def _load_slice(self) -> None:
        self._loaded = api.add_clauses(self._state, self._literals, self._loaded, _SLICE_LITERALS)

    def _assignment(self, variables: int) -> Model:
        """Of all the kernel's variables. Those that it has removed are false."""
        self._expect(Status.SAT)
        values = bytearray(variables)
        api.copy_values(self._state, values)
        return Model(bytes(values))

    def _run(self, ticks: int, conflicts: int) -> int:
        if self._exchange and self._exchange.continuous:
            return self._exchange.run(self._cursor, self._state, ticks, conflicts)
        return api.run(self._state, ticks, conflicts)

    def _write_proof(self) -> None:
        if self._proof and self._state.proof:
            self._proof.write(drained(self._state.proof))

    def _output(self) -> "array[int]":
        return self._state.output.drain_into(array("i"))

    def _output_clauses(self) -> Formula:
        return Formula(len(self._state.externals) - 1, self._output())

    def _expect(self, status: Status) -> None:
        if self._status is not status:
            raise ValueError(f"the last answer was {self._status}, not {status}")


class Solver(KernelSolver):
    """For one formula."""

    def __init__(
        self,
        formula: Formula,
        options: Options | None = None,
        *,
        exchange: Exchange | None = None,
        export_size: int = MOST_SIZE,
        shared_variables: int | None = None,
        author: int = 0,
        proof: Proof | None = None,
    ) -> None:
        """Learned clauses of up to `export_size` literals go to the `exchange`.

        The first `shared_variables` (default: all) are the user's, and `most_active` keeps to them.
        Solvers of the same `author` mean the same by the others.
        """
        super().__init__(formula.literals, formula.variables, options or Options(), exchange, proof)
        self.formula, state = formula, self._state
        if exchange:
            state.export_size = export_size
        else:
            self._cursor = new(Cursor)
        self._cursor.author = author
        state.shared_variables = formula.variables if shared_variables is None else shared_variables

    @property
    def author(self) -> int:
        return self._cursor.author

    def assume(self, literals: Iterable[int]) -> None:
        assumptions = checked_literals(literals, self.formula)
        self._status, self._state.interrupted = Status.UNKNOWN, False
        api.assume(self._state, assumptions)

    def model(self) -> Model:
        model = self._assignment(len(self._state.externals) - 1)
        model = model.extended(self.removed_clauses(), self.formula.variables)
        model.check(self.formula)
        return model

    def replace_formula(self, formula: Formula, author: int) -> None:
        """By another form of the same one. That needs `eliminate` and `factor` off."""
        self.load()
        self._state.interrupted = False
        api.widen(self._state, max(formula.variables, len(self._state.externals) - 1))
        api.replace_formula(self._state, formula.literals)
        self.formula, self._literals, self._cursor.author = formula, formula.literals, author
        self._loaded, self._status = 0, Status.UNKNOWN
        self._write_proof()
