"""The lead: a full solver on the original formula that also works for the rest of the job.

It publishes the formula whenever it has simplified it markedly, and spends a small share of its
time on sampling what splitting would cost. The others search meanwhile.
"""

import math

from qsat.cluster.protocol.messages import Estimate, Sampled, Simplified, Task, Version
from qsat.cluster.protocol.proof_log import ProofLog
from qsat.cluster.worker.runs.base import Run, Slices
from qsat.cluster.worker.runs.loading import FormulaSource, fetch
from qsat.engines.cdcl.cuber import suits_lookahead
from qsat.engines.cdcl.sampling import sample_costs
from qsat.engines.cdcl.solver import Solver
from qsat.engines.clock import work_time
from qsat.engines.portfolio import keeping_variables
from qsat.engines.result import Status
from qsat.formula import Formula

_SAMPLING_SHARE = 0.02
"""Of the time of all the job's slots, but at most as much as the lead spends on search."""
_SAMPLING_START, _SAMPLING_ADVANCE = 0.03, 0.1
"""Seconds: of search before any sampling, and of sampling that is allowed on credit."""
_GROWTH_BETWEEN_SAMPLES = 4


class LeadRun(Run[Solver]):
    def __init__(
        self, task: Task, solver: Solver, formulas: FormulaSource, proof_log: ProofLog | None
    ) -> None:
        super().__init__(task, solver, formulas, proof_log)
        self._version = task.latest
        solver.cooperate(0, 1, pace=math.sqrt(max(task.slots, 1)))
        self._searched = self._sampled = 0.0
        self._sampler, self._next_sample = self._sample(None), _SAMPLING_START

    def slices(self) -> Slices:
        rounds = self.solver.eliminations
        self.solver.assume(())
        while True:
            started = work_time()
            status = self.step()
            self._searched += work_time() - started
            if status is not Status.UNKNOWN:
                yield self.answer(status)
                return
            if self.solver.eliminations > rounds:
                rounds = self.solver.eliminations
                yield Simplified(token=self.token, version=self._publish())
            yield None
            yield from self._sample_if_due()

    def _publish(self) -> Version | None:
        variables, clauses = self.solver.size
        if not self._version.is_outdone_by(variables, clauses):
            return None
        formula, removed = self.solver.simplified(), self.solver.removed_clauses()
        if not all(self.formulas.offer(part, self.task.job) for part in (formula, removed)):
            return None
        self._version = Version(
            formula=formula.digest,
            removed=removed.digest,
            variables=variables,
            clauses=clauses,
            literals=len(formula.literals),
            base=self.proof_log.derive(formula) if self.proof_log else 0,
            author=self.solver.author,
        )
        self._sampler, self._next_sample = self._sample(formula), _SAMPLING_START
        return self._version

    def _sample_if_due(self) -> Slices:
        options = self.task.options
        if options.strategy == "portfolio" or options.split_by != "lookahead":
            return
        self.splitting = True
        allowed = _SAMPLING_ADVANCE + min(_SAMPLING_SHARE * self.task.slots, 1) * self._searched
        while self._sampled < allowed and self._searched >= self._next_sample:
            started = work_time()
            found = next(self._sampler)
            self._sampled += work_time() - started
            yield found
        self.splitting = False

    def _sample(self, formula: Formula | None) -> Slices:
        """Sample the latest version again and again, with ever longer pauses."""
        version = self._version
        formula = formula or fetch(version, self.task, self.formulas)
        while suits_lookahead(formula):
            solver, best = Solver(formula, keeping_variables(self.task.options.kernel)), math.inf
            for cost in sample_costs(solver, seed=self.solver.conflicts):
                if cost and cost.seconds < best:
                    best = cost.seconds
                    estimate = Estimate(version=version, seconds=best, cutoff=cost.cutoff)
                    yield Sampled(token=self.token, estimate=estimate)
                yield None
            self._next_sample = _GROWTH_BETWEEN_SAMPLES * self._searched
            yield None
        self._next_sample = math.inf
        yield None
