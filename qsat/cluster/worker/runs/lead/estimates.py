"""The lead's sampling of what lookahead would cost."""

import math

from qsat.cluster.protocol.messages import Estimate, Sampled, Task, Version
from qsat.cluster.worker.runs.base import Slices
from qsat.cluster.worker.runs.loading import FormulaSource, fetch
from qsat.engines.cdcl.cuber import MOST_LITERALS, suits_lookahead
from qsat.engines.cdcl.sampling import sample_costs
from qsat.engines.cdcl.solver import Solver
from qsat.engines.clock import work_time
from qsat.engines.portfolio import keeping_variables

_SHARE = 0.02
"""Of the time of all the job's slots, but at most as much as the lead spends on search."""
_START, _ADVANCE = 0.03, 0.1
"""Seconds: of search before any sampling, and of sampling that is allowed on credit."""
_GROWTH_BETWEEN_SAMPLES = 4


class Sampler:
    def __init__(self, task: Task, formulas: FormulaSource) -> None:
        self._task, self._formulas, self._version = task, formulas, task.latest
        self._searched = self._sampled = 0.0
        self._steps, self._due = self._sample(task.latest), _START

    def advance(self, latest: Version, searched: float) -> Slices:
        """As far as so many seconds of search have paid for."""
        options, self._searched = self._task.options, searched
        if options.strategy == "portfolio" or options.split_by != "lookahead":
            return
        if latest != self._version:
            self._version, self._steps, self._due = latest, self._sample(latest), _START
        allowed = _ADVANCE + min(_SHARE * self._task.slots, 1) * searched
        while self._sampled < allowed and searched >= self._due:
            started = work_time()
            found = next(self._steps)
            self._sampled += work_time() - started
            yield found

    def _sample(self, version: Version) -> Slices:
        """Again and again, with ever longer pauses."""
        task = self._task
        seed = task.options.kernel.seed
        while version.literals <= MOST_LITERALS:
            if not suits_lookahead(formula := fetch(version, task, self._formulas)):
                break
            solver, best = Solver(formula, keeping_variables(task.options.kernel)), math.inf
            for cost in sample_costs(solver, seed := seed + 1):
                if cost and cost.seconds < best:
                    best = cost.seconds
                    estimate = Estimate(version=version, seconds=best, cutoff=cost.cutoff)
                    yield Sampled(token=task.lease.token, estimate=estimate)
                yield None
            self._due = _GROWTH_BETWEEN_SAMPLES * self._searched
            yield None
        self._due = math.inf
        yield None
