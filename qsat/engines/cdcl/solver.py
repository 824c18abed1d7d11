"""One CDCL solver. It checks what it is given, since the kernel does not."""

from array import array
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from qsat.engines.cdcl.exchange import Exchange
from qsat.engines.engine import NO_LIMIT, SLICE_TICKS, STATUS, Engine
from qsat.engines.options import SolverOptions
from qsat.engines.result import Status
from qsat.formula import Formula, Model
from qsat.kernel import api
from qsat.kernel.drat import ADD, BINARY_PROOF, DELETE, SHARED_PROOF, TEXT_PROOF
from qsat.kernel.options import Options
from qsat.kernel.search.restart import RULES
from qsat.kernel.sharing.exchange import MOST_SIZE, Cursor
from qsat.kernel.state import State, Statistics
from qsat.native import library, new
from qsat.proof.writing import drained, excluding

_SLICE_LITERALS = 2**18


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


def _configure(state: State, options: Options) -> None:
    """Stable mode decides by VSIDS, and focused mode by VMTF."""
    for name in Options.model_fields:
        setattr(state.options, name, getattr(options, name))
    if isinstance(options, SolverOptions):
        state.restart_rule, state.by_dlis = RULES.index(options.restart), options.decide == "dlis"
        if options.decide != "auto":
            setattr(state.options, "focused" if options.decide == "vsids" else "stable", False)


class Solver(Engine):
    """Solves one formula under changing assumptions, a slice at a time, keeping what it learns."""

    _state: State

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
        self._state = state = new(State, api.release_watches)
        self.formula, self._proof = formula, proof
        self._loaded, self._status, self._counters = 0, Status.UNKNOWN, state.stats
        _configure(state, options or Options())
        self._exchange, self._cursor = exchange, exchange.new_cursor() if exchange else new(Cursor)
        state.export_size, self._cursor.author = export_size if exchange else 0, author
        state.shared_variables = formula.variables if shared_variables is None else shared_variables
        if proof:
            plain = BINARY_PROOF if proof.binary else TEXT_PROOF
            state.proof_format = SHARED_PROOF if proof.shared else plain
        api.start(state, formula.variables)

    @property
    def state(self) -> State:
        """The kernel's, for the modules that call more of the kernel than this one does."""
        return self._state

    @property
    def author(self) -> int:
        return self._cursor.author

    @property
    def loading(self) -> bool:
        return self._loaded < len(self.formula.literals)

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
        return {name: getattr(self._counters, name) for name in Statistics.__annotations__}

    def assume(self, literals: Iterable[int]) -> None:
        assumptions = checked_literals(literals, self.formula)
        self._status, self._state.interrupted = Status.UNKNOWN, False
        api.assume(self._state, assumptions)

    def step(self, ticks: int = SLICE_TICKS, conflicts: int = NO_LIMIT) -> Status:
        if self.loading:
            literals = self.formula.literals
            self._loaded = api.add_clauses(self._state, literals, self._loaded, _SLICE_LITERALS)
        if not self.loading:
            self._status = STATUS.get(self._run(ticks, conflicts), Status.UNKNOWN)
        self._write_proof()
        if self._proof and self._proof.shared and self._status is Status.UNSAT:
            core = self.core()
            self._proof.write(excluding(ADD, core) + excluding(DELETE, core))
        return self._status

    def extend(self, clauses: Formula) -> None:
        """Add to the formula. That needs `factor` off, and no proof."""
        variables = max(self.formula.variables, clauses.variables)
        api.widen(self._state, variables)
        self.formula = Formula(variables, self.formula.literals + clauses.literals)
        self._status = Status.UNKNOWN

    def exclude(self, cube: Iterable[int]) -> None:
        """From all later models. They are still checked against the formula alone."""
        clause = checked_literals((-lit for lit in cube), self.formula) + array("i", [0])
        api.add_clauses(self._state, clause, 0, len(clause))
        self._status = Status.UNKNOWN

    def load(self) -> None:
        """Hand the kernel the rest of the formula now, without searching."""
        while self.loading:
            self.step(ticks=0)

    def solve(self, assumptions: Iterable[int] | None = None) -> Status:
        """Step until there is an answer or an interruption."""
        if assumptions is not None:
            self.assume(assumptions)
        while self.step() is Status.UNKNOWN and not self._state.interrupted:
            pass
        return self._status

    def interrupt(self) -> None:
        self._state.interrupted = True

    def model(self) -> Model:
        self._expect(Status.SAT)
        values = bytearray(len(self._state.externals) - 1)
        api.copy_values(self._state, values)
        model = Model(bytes(values)).extended(self.removed_clauses(), self.formula.variables)
        model.check(self.formula)
        return model

    def core(self) -> list[int]:
        self._expect(Status.UNSAT)
        api.list_failed(self._state)
        return list(dict.fromkeys(self._output()))

    def trade(self) -> None:
        """Between two slices, once its proof is stored. A continuous exchange has no need of it."""
        if self._exchange and not self._exchange.continuous:
            self._exchange.trade(self._cursor, self._state)

    def replace_formula(self, formula: Formula, author: int) -> None:
        """By another form of the same one. That needs `eliminate` and `factor` off."""
        self.load()
        self._state.interrupted = False
        api.widen(self._state, max(formula.variables, len(self._state.externals) - 1))
        api.replace_formula(self._state, formula.literals)
        self.formula, self._cursor.author = formula, author
        self._loaded, self._status = 0, Status.UNKNOWN
        self._write_proof()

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
