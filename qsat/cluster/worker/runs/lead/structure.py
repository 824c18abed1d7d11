"""The lead's search for symmetry, parity and counting in the job's original formula.

Clauses that it finds go into a new start for all solvers. The scheduler decides on that, so no
solver uses a strengthening that the job has not stored.
"""

from qsat.cluster.protocol.messages import Analysed, Refuted, Report, Satisfied, Task, Version
from qsat.cluster.protocol.packing import pack
from qsat.cluster.protocol.proof_log import ProofLog
from qsat.cluster.worker.runs.base import Slices
from qsat.cluster.worker.runs.loading import FormulaSource, fetch
from qsat.engines.analysis import new_analysis
from qsat.formula import Formula
from qsat.solving.compiling import Background
from qsat.structure.driver import METHODS
from qsat.structure.interface import Finding

_MOST_EFFORT = 0.25
_NO_SYMMETRY = "symmetry: off, since a cluster's proof cannot hold it"
_NO_CLAUSES = "structure: its clauses are not used, since a cluster's proof cannot hold them"


class StructureSearch:
    def __init__(self, task: Task, formulas: FormulaSource, proof_log: ProofLog | None) -> None:
        self._task, self._formulas, self._proof_log = task, formulas, proof_log
        kernel = task.options.kernel
        wanted = [name for name in METHODS if getattr(kernel, name) and name not in task.analysed]
        self._skipped = ["symmetry"] if proof_log and "symmetry" in wanted else []
        self._notes = [_NO_SYMMETRY] if self._skipped else []
        of_all_slots = min(kernel.structure_effort * task.slots, _MOST_EFFORT)
        effort = max(of_all_slots, kernel.structure_effort)
        switches = {name: name in wanted and name not in self._skipped for name in METHODS}
        self._analysis = new_analysis(
            fetch(task.original, task, formulas) if wanted else Formula.from_clauses([]),
            kernel.model_copy(update={**switches, "structure_effort": effort}),
            strengthen=True,
            proving=proof_log is not None,
            is_loaded=Background().is_loaded,
        )
        self._told = 0
        self.has_ended_the_run = False

    def advance(self, searched: int) -> Slices:
        """As far as a search of so many ticks has paid for."""
        analysis = self._analysis
        while analysis.is_due(searched) and not self.has_ended_the_run:
            if finding := analysis.advance(searched):
                yield from self._use(finding)
            else:
                yield self._news()

    def _use(self, finding: Finding) -> Slices:
        token = self._task.lease.token
        if finding.is_answer:
            # No method counts as ended, so that the next lead looks again if the answer is lost.
            yield Analysed(token=token, methods=(), notes=tuple(self._analysis.notes))
            if self._proof_log and finding.refuted:
                yield from self._proof_log.refute(finding.proof)
            self.has_ended_the_run = True
            if finding.model:
                yield Satisfied(token=token, packed_model=pack(finding.model.values))
            else:
                yield Refuted(token=token, core=())
        elif self._proof_log:
            self._notes.append(_NO_CLAUSES)
            yield self._news()
        else:
            start = self._stored_start(finding)
            self.has_ended_the_run = start is not None
            yield self._news(start, strengthens=finding.strengthening is not None)

    def _stored_start(self, finding: Finding) -> Version | None:
        task, formulas, nothing = self._task, self._formulas, Formula.from_clauses([])
        formula = finding.added_to(fetch(task.start, task, formulas))
        if not all(formulas.offer(part, task.job) for part in (formula, nothing)):
            return None
        return Version.of(formula).model_copy(update={"removed": nothing.digest})

    def _news(self, start: Version | None = None, strengthens: bool = False) -> Report | None:
        """If another method has ended."""
        ended = (*self._skipped, *self._analysis.ended)
        if len(ended) == self._told:
            return None
        self._told = len(ended)
        notes = (*self._analysis.notes, *self._notes)
        token = self._task.lease.token
        return Analysed(
            token=token, methods=ended, notes=notes, start=start, strengthens=strengthens
        )
