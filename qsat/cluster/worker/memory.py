"""Keeps a worker within its memory: how many slots each job may have there."""

import logging
from collections import Counter
from collections.abc import Mapping

from qsat.cluster.protocol.messages import Version

log = logging.getLogger(__name__)

MEGABYTE = 2**20
_BYTES_PER_SOLVER, _PER_VARIABLE, _PER_CLAUSE, _PER_LITERAL = 4 * MEGABYTE, 150, 40, 12
_LEARNED_BYTES, _LEARNED_SHARE = 16 * MEGABYTE, 0.25
"""A first allowance for learned clauses, and a share of the formula's own on top."""
_ROOM_TO_GROW = 1.5


class MemoryBudget:
    """A job's need is what one of its solvers takes: first as estimated, then as found out."""

    def __init__(self, total: float, slots: int, needs: Mapping[str, int] | None = None) -> None:
        self.total, self._slots, self.needs = total, slots, dict(needs or {})
        self._admitted: set[str] = set()

    def admit(self, job: str, formula: Version) -> None:
        need = self.needs.setdefault(job, estimated_need(formula))
        if job in self._admitted:
            return
        self._admitted.add(job)
        if (fit := self._limit(job, Counter())) < self._slots:
            what = f"it gets {fit} of {self._slots} slots" if fit else "passing on it"
            sizes = need // MEGABYTE, self.total // MEGABYTE
            log.info(
                "job %s needs about %d MB a slot, and %d MB are allowed: %s", job, *sizes, what
            )

    def note_need(self, job: str, measured: int) -> None:
        if job in self.needs:
            self.needs[job] = max(self.needs[job], measured)

    def give_up_slot(self, running: Counter[str]) -> None:
        """Of the job that takes most."""
        job = max(running, key=lambda job: running[job] * self.needs.get(job, 0))
        room = self.total - self._used(running - Counter({job: running[job]}))
        self.note_need(job, int(room / (running[job] - 0.5)))
        log.info("memory is short: job %s gives up a slot", job)

    def forget(self, job: str) -> None:
        self.needs.pop(job, None)

    def limits(self, running: Counter[str]) -> dict[str, int]:
        """For the jobs that cannot have all slots beside the others that are `running`."""
        limits = {job: self._limit(job, running) for job in self._admitted & self.needs.keys()}
        return {job: limit for job, limit in limits.items() if limit < self._slots}

    def holds(self, solvers: Counter[str]) -> bool:
        return self._used(solvers) <= self.total

    def raised(self, solvers: Counter[str], used: int) -> dict[str, int]:
        """The needs for a new process, after these solvers have outgrown this one.

        Memory that other jobs have left behind is not held against them.
        """
        if not solvers or self._admitted != solvers.keys():
            return self.needs
        growth = max(_ROOM_TO_GROW * used / self._used(solvers), 1)
        return self.needs | {job: int(growth * self.needs[job]) for job in solvers}

    def _limit(self, job: str, running: Counter[str]) -> int:
        more = (self.total - self._used(running)) / self.needs[job]
        return max(int(min(running[job] + more, self._slots)), 0)

    def _used(self, solvers: Counter[str]) -> int:
        return sum(count * self.needs.get(job, 0) for job, count in solvers.items())


def estimated_need(formula: Version) -> int:
    clauses = _PER_CLAUSE * formula.clauses + _PER_LITERAL * formula.literals
    learned = _LEARNED_BYTES + int(_LEARNED_SHARE * clauses)
    return _BYTES_PER_SOLVER + _PER_VARIABLE * formula.variables + clauses + learned
