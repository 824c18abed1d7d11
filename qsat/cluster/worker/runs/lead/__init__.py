"""The lead: a full solver on the whole formula that also works for the rest of the job.

It publishes the formula whenever it has simplified it markedly, and saves its state now and then.
A small share of its time goes to looking for structure, and to sampling what lookahead would cost.
The others search meanwhile.
"""

import math

from qsat.cluster.protocol.messages import Report, Sampled, Simplified, Task
from qsat.cluster.protocol.proof_log import ProofLog
from qsat.cluster.worker.runs.base import Run, Slices
from qsat.cluster.worker.runs.lead.estimates import Sampler
from qsat.cluster.worker.runs.lead.saving import Publisher
from qsat.cluster.worker.runs.lead.structure import StructureSearch
from qsat.cluster.worker.runs.loading import FormulaSource
from qsat.engines.cdcl.solver import Solver
from qsat.engines.clock import work_time
from qsat.engines.result import Status

_LOW_ESTIMATE_SECONDS = 60
_CREDIT_TICKS = 100_000_000
"""About two seconds of search, of which the methods get their usual share."""


class LeadRun(Run[Solver]):
    def __init__(
        self, task: Task, solver: Solver, formulas: FormulaSource, proof_log: ProofLog | None
    ) -> None:
        super().__init__(task, solver, formulas, proof_log)
        solver.cooperate(0, 1, pace=math.sqrt(max(task.slots, 1)))
        self._publisher = Publisher(task, solver, formulas, proof_log)
        self._sampler = Sampler(task, formulas)
        self._structure = StructureSearch(task, formulas, proof_log)
        self._searched = 0.0

    def slices(self) -> Slices:
        rounds, publisher = self.solver.eliminations, self._publisher
        self.solver.assume(())
        while (status := self._timed_step()) is Status.UNKNOWN:
            if self.solver.eliminations > rounds:
                rounds = self.solver.eliminations
                yield Simplified(token=self.token, version=publisher.publish_if_much_smaller())
            yield publisher.save_if_due(self._searched)
            yield from self._structure.advance(self.solver.ticks)
            if not self._structure.has_ended_the_run:
                yield from self._sample()
            if self._structure.has_ended_the_run:
                return
        yield self.answer(status)

    def last_report(self) -> Report | None:
        return self._publisher.save_on_leaving(self._searched)

    def _sample(self) -> Slices:
        """A low estimate may give every slot to the tree, so structure is looked for first."""
        self.splitting = True
        for report in self._sampler.advance(self._publisher.version, self._searched):
            if isinstance(report, Sampled) and report.estimate.seconds < _LOW_ESTIMATE_SECONDS:
                yield from self._structure.advance(_CREDIT_TICKS)
                if self._structure.has_ended_the_run:
                    break
            yield report
        self.splitting = False

    def _timed_step(self) -> Status:
        started, status = work_time(), self.step()
        self._searched += work_time() - started
        return status
