"""The slice loop of one slot on one task. Between slices it never waits on the network."""

import time
from collections import defaultdict
from collections.abc import Callable
from typing import Any

from qsat.cluster.desk import Desk, WarmSolver
from qsat.cluster.messages import (
    Counted,
    Effort,
    GaveUp,
    Lease,
    Refuted,
    Report,
    Satisfied,
    Split,
    Task,
)
from qsat.cluster.runs import Run
from qsat.search import sharing

_CPU_WINDOW_SECONDS = 0.3
_BACKED_UP_SECONDS = 0.05


class Shift:
    def __init__(
        self, task: Task, desk: Desk, send_now: Callable[[], None], cpu_share: float
    ) -> None:
        self.task, self.desk, self._send_now = task, desk, send_now
        self.revoked = False
        self.cpu_share = cpu_share
        """How much of a core this slot has lately been given."""
        self.advance: tuple[int, float] | None = None
        """The length of its trail, and the share of that which is refuted."""
        self._lease = task.lease
        self._run: Run[Any] | None = None
        self._conflicts = self._all_conflicts = 0
        self._unsettled = self._weighed = 0.0
        self._seconds: defaultdict[str, Any] = defaultdict(float)
        self._clock = self._began = self._shared = time.monotonic()
        self._cpu_clock = time.thread_time()

    def update(self, lease: Lease | None) -> None:
        """From the courier's thread. None revokes the lease, which ends even a long slice."""
        if lease:
            self._lease = lease
            return
        self.revoked = True
        if run := self._run:
            run.solver.interrupt()

    def work(self, run: Run[Any], warm: WarmSolver) -> str:
        """Until the run is done or revoked. Return the outcome in words."""
        self._run, self._conflicts = run, run.conflicts
        self._charge("load")
        outcome = "handed back"
        for report in run.slices():
            run.update(self._lease)
            self._charge("split" if run.splitting else "search")
            if report:
                outcome = _in_words(report) or outcome
                self._send(run, warm, report)
            if self.revoked:
                if parting := run.parting():
                    self._send(run, warm, parting)
                outcome = outcome if report and _in_words(report) else "stopped"
                break
            self._exchange(run, warm)
            while warm.journal and self.desk.is_backed_up and not self.revoked:
                self._send_now()
                time.sleep(_BACKED_UP_SECONDS)
                self._charge("exchange")
        self._settle("aborted")
        self._exchange(run, warm, last=True)
        self._run = None
        return f"{outcome}; {self._all_conflicts:,} conflicts"

    def in_words(self) -> str:
        """How far it is. Any thread may ask."""
        depth, share = self.advance or (0, None)
        refuted = "" if share is None else f"{share:.0%} refuted at depth {depth}, "
        return f"{refuted}{self._all_conflicts:,} conflicts so far"

    def _send(self, run: Run[Any], warm: WarmSolver, report: Report) -> None:
        """Its effort goes first: after the last report of a job, nothing more is taken."""
        if isinstance(report, Satisfied | Refuted | Counted) or getattr(report, "cores", None):
            self._settle("solved")
        self._account(run)
        self._share(warm, run.conflict_clauses(report))
        self.desk.report(report)
        self._send_now()

    def _share(self, warm: WarmSolver, clauses: list[list[int]]) -> None:
        if warm.journal:
            self.desk.log(warm.journal.take())
        self.desk.share(warm.origin, clauses)

    def _exchange(self, run: Run[Any], warm: WarmSolver, last: bool = False) -> None:
        solver, solvers, waited = warm.solver, self.desk.solvers_in_job, self._clock - self._shared
        while warm.inbox and not solver.loading:
            solver.import_clauses(warm.inbox.popleft())
        if last or waited >= sharing.interval(solvers):
            clauses = sharing.best_clauses(
                solver.take_exported(), sharing.allowance(solvers, waited)
            )
            self._share(warm, clauses)
            self._charge("exchange")
            self._account(run, len(clauses))
            self._measure_cpu_share(waited)
        self._charge("exchange")

    def _account(self, run: Run[Any], exported: int | None = None) -> None:
        """With no `exported` it is for a report. Weighing a solver takes a while, so it is rare."""
        new, self._conflicts = run.conflicts - self._conflicts, run.conflicts
        self._all_conflicts += new
        memory, limit = 0, self.task.options.max_slots
        if limit and (exported is None or self._clock - self._began > 2 * self._weighed):
            memory, self._weighed = run.solver.memory(), self._clock - self._began
        self.desk.report(
            Effort(conflicts=new, exported=exported or 0, memory=memory, **self._seconds)
        )
        self._seconds.clear()
        self.advance = None if (share := run.refuted_share) is None else (len(run.trail), share)

    def _settle(self, outcome: str) -> None:
        """Say what has come of the search since the last call."""
        self._seconds[outcome] += self._unsettled
        self._unsettled = 0

    def _measure_cpu_share(self, seconds: float) -> None:
        cpu_clock = time.thread_time()
        share = min((cpu_clock - self._cpu_clock) / max(seconds, 1e-6), 1)
        self.cpu_share += (share - self.cpu_share) * min(seconds / _CPU_WINDOW_SECONDS, 1)
        self._shared, self._cpu_clock = self._clock, cpu_clock

    def _charge(self, activity: str) -> None:
        now = time.monotonic()
        self._seconds[activity] += now - self._clock
        self._unsettled += now - self._clock if activity == "search" else 0
        self._clock = now


def _in_words(report: Report) -> str | None:
    match report:
        case Satisfied():
            return "found a model"
        case Refuted():
            return f"refuted, core of {len(report.core)}" if report.core else "refuted the formula"
        case Counted():
            return f"counted {sum(models for _, models in report.counts):,} models"
        case GaveUp():
            return report.reason
        case Split(kept=None):
            return f"split into {len(report.cubes)}"
    return None
