"""A CDCL solver whose formula grows between its searches."""

from array import array
from collections.abc import Iterable

from qsat.engines.cdcl.exchange import Exchange
from qsat.engines.cdcl.solver import KernelSolver, Proof
from qsat.engines.engine import SLICE_TICKS, STATUS
from qsat.engines.options import SolverOptions
from qsat.engines.portfolio import keeping_variables
from qsat.engines.result import Status
from qsat.errors import WrongAnswerError
from qsat.formula import Formula, Model
from qsat.formula.limits import MAX_LITERALS, MAX_VARIABLES
from qsat.formula.recheck import Rechecker
from qsat.kernel import api, incremental

_FEW_LITERALS = 2**12


def new_exchange() -> Exchange:
    """For incremental solvers. They add no variables, so every variable is the user's."""
    return Exchange(MAX_VARIABLES)


class IncrementalSolver(KernelSolver):
    """All that it learns and exports follows from the clauses so far, and so from any later ones.

    It may import from a solver that has been given more of the same clauses. Its UNSAT then holds
    for those.
    """

    def __init__(
        self, options: SolverOptions, exchange: Exchange | None = None, proof: Proof | None = None
    ) -> None:
        """With a `proof` it eliminates no variables, as DRAT cannot take back a deletion."""
        if proof:
            options = keeping_variables(options)
        elif options.factor:
            options = options.model_copy(update={"factor": False})
        super().__init__(array("i"), 0, options, exchange, proof)
        self.variables = 0
        self._assumptions, self._rechecker = array("i"), Rechecker()
        self._witnesses = self._state.witnesses

    @property
    def formula(self) -> Formula:  # type: ignore[override]
        """A copy of all that has been added."""
        return Formula(self.variables, self.literals_from(0))

    @property
    def literal_count(self) -> int:
        return len(self._literals)

    def literals_from(self, start: int) -> "array[int]":
        return self._literals[start:]

    def add(self, literals: "array[int]", variables: int) -> None:
        """Clauses in a row, each ended by 0, over the variables up to `variables`.

        It takes time for these clauses only. The next steps hand them to the kernel.
        """
        self.add_formula(Formula(variables, literals))

    def add_formula(self, clauses: Formula) -> None:
        self.widen(clauses.variables)
        self.add_checked(clauses.literals)

    def add_checked(self, literals: "array[int]") -> None:
        """For a caller who knows that these are whole clauses over the present variables."""
        if len(self._literals) + len(literals) > MAX_LITERALS:
            raise ValueError(f"the limit is {MAX_LITERALS:,} literals")
        self._literals += literals

    def widen(self, variables: int) -> None:
        """Have at least so many variables."""
        if variables > self.variables:
            api.widen(self._state, variables)
            self._state.shared_variables = self.variables = variables

    def assume(self, literals: Iterable[int]) -> None:
        self._assume_and_run(array("i", literals), 0)

    def begin(self, assumptions: "array[int]", ticks: int = SLICE_TICKS) -> Status:
        """As `assume` and one `step`, in less time. It keeps the array."""
        if self._exchange or self._proof or len(self._literals) - self._loaded > _FEW_LITERALS:
            self._assume_and_run(assumptions, 0)
            return self.step(ticks)
        return self._assume_and_run(assumptions, ticks)

    def resume(self) -> bool:
        """Let the search go on after an interruption. Return whether there was one."""
        if interrupted := self._state.interrupted:
            self._state.interrupted = False
        return interrupted

    def model(self) -> Model:
        """After SAT, and before the next `add`."""
        model = self._assignment(self.variables)
        if self._witnesses.size:
            model = model.extended(self.removed_clauses(), self.variables)
        self._rechecker.check(model, self._literals, self._assumptions)
        return model

    def take_model(self, model: Model) -> None:
        """Check another solver's answer to the present call, and search on from it."""
        if len(model.values) != self.variables:
            raise WrongAnswerError(
                f"the model has {len(model.values)} variables, the formula {self.variables}"
            )
        self._rechecker.check(model, self._literals, self._assumptions)
        incremental.save_phases(self._state, model.values)

    def take_core(self, core: list[int]) -> None:
        """Learn another solver's answer to the present call."""
        if not set(core) <= set(self._assumptions):
            raise WrongAnswerError("the core found has a literal that was not assumed")
        clause = array("i", [*(-lit for lit in core), 0])
        api.add_clauses(self._state, clause, 0, len(clause))

    def implied(self, literals: "array[int]", saving_phases: bool) -> tuple[bool, list[int]]:
        """Whether unit propagation from these finds no conflict, and what it has assigned."""
        self._load_without_searching()
        outcome = self._accepted(incremental.list_implied(self._state, literals, saving_phases))
        self._write_proof()
        return outcome not in STATUS, self._output().tolist()

    def force_phases(self, literals: "array[int]") -> None:
        """Whenever one of their variables is decided, it gets this value."""
        self._load_without_searching()
        self._accepted(incremental.force_phases(self._state, literals))

    def _load_without_searching(self) -> None:
        while self.loading:
            self._load_slice()

    def _assume_and_run(self, assumptions: "array[int]", ticks: int) -> Status:
        """Many new clauses are left to `step`, which adds them faster, at the root."""
        literals, loaded = self._literals, self._loaded
        are_few = len(literals) - loaded <= _FEW_LITERALS
        start = loaded if are_few else len(literals)
        outcome = incremental.assume_and_run(self._state, assumptions, literals, start, ticks)
        self._status = STATUS.get(self._accepted(outcome), Status.UNKNOWN)
        self._loaded = len(literals) if are_few else loaded
        self._assumptions = assumptions
        return self._status

    def _accepted(self, outcome: int) -> int:
        if outcome == incremental.REFUSED:
            raise ValueError(f"a literal is 0, or not of the formula's {self.variables} variables")
        return outcome
