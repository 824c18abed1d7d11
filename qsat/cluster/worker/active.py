"""The slice loop of one slot on one task. It knows neither threads nor the network."""

from collections.abc import Callable, Iterator
from typing import Any

from qsat.cluster.protocol import messages
from qsat.cluster.protocol.messages import Lease, Report, Task
from qsat.cluster.worker.effort import EffortMeter
from qsat.cluster.worker.job import LocalJob
from qsat.cluster.worker.runs import FormulaSource, Run, new_run
from qsat.cluster.worker.solvers import WarmSolver

_SHORTEST_ACCOUNT_SECONDS, _LONGEST_ACCOUNT_SECONDS = 0.1, 0.5


class ActiveTask:
    def __init__(
        self, task: Task, job: LocalJob, send_now: Callable[[], None], cpu_share: float
    ) -> None:
        self.task, self.job, self._send_now = task, job, send_now
        self.revoked, self.meter = False, EffortMeter(cpu_share)
        self.advance: tuple[int, float] | None = None
        """The length of its trail, and the share of that which is refuted."""
        self._lease = task.lease
        self._run: Run[Any] | None = None
        self._ending: str | None = None
        self._account_due, self._weighed = _SHORTEST_ACCOUNT_SECONDS, 0.0

    def update(self, lease: Lease | None) -> None:
        """From the heartbeat's thread. None revokes the lease, which ends even a long slice."""
        if lease:
            self._lease = lease
            return
        self.revoked = True
        if run := self._run:
            run.solver.interrupt()

    def slices(self, formulas: FormulaSource, make_room: Callable[[], None]) -> Iterator[None]:
        """Until the run is done or revoked. `make_room` is called before a new solver is made."""
        task, solvers = self.task, self.job.solvers
        self.job.outbox.is_strengthened |= task.lease.strengthened
        if not (warm := solvers.take(task)):
            make_room()
            solvers.add(warm := WarmSolver.new(task, formulas, self.job.exchange))
        try:
            warm.take_on(task, formulas)
            yield from self._work(new_run(warm.task, warm.solver, formulas, warm.proof_log), warm)
        except BaseException:
            solvers.drop(warm)  # It may have stopped half-way through something.
            raise
        finally:
            self._run = None
        warm.busy, warm.used = False, self.job.clock()

    @property
    def outcome(self) -> str:
        return f"{self._ending or 'stopped'}; {self.meter.conflicts:,} conflicts"

    def in_words(self) -> str:
        """How far it is. Any thread may ask."""
        depth, share = self.advance or (0, None)
        refuted = "" if share is None else f"{share:.0%} refuted at depth {depth}, "
        return f"{refuted}{self.meter.conflicts:,} conflicts so far"

    def _work(self, run: Run[Any], warm: WarmSolver) -> Iterator[None]:
        self._run = run
        self.meter.begin(run.counts())
        for report in run.slices():
            self.meter.charge("split" if run.splitting else "search")
            yield
            run.update(self._lease)
            self._exchange(warm)
            if report:
                self._ending = _outcome_of(report) or self._ending
                self._send(run, report)
            if self.revoked:
                break
            warm.restore_once_loaded(run.formulas)
            if self.meter.age >= self._account_due:
                self._account(run, weigh=self.meter.age > 2 * self._weighed)
            self.meter.charge("exchange")
        if not self._ending and not self.job.closed and (last := run.last_report()):
            self._exchange(warm)
            self._send(run, last)
        self.meter.settle("aborted")
        self._account(run, weigh=False)

    def _exchange(self, warm: WarmSolver) -> None:
        """Its proof goes first, since the clauses and the reports depend on that."""
        if warm.proof_log:
            self.job.outbox.log(warm.proof_log.take())
        warm.solver.trade()

    def _send(self, run: Run[Any], report: Report) -> None:
        """Its effort goes first: after the last report of a job, nothing more is taken."""
        if isinstance(report, messages.Finding) and getattr(report, "cores", True):
            self.meter.settle("solved")
        self._account(run, weigh=True)
        if clauses := run.conflict_clauses(report):
            self.job.exchange.add(clauses)
        self.job.outbox.report(report)
        self._send_now()

    def _account(self, run: Run[Any], weigh: bool) -> None:
        """Weighing a large solver takes a while, so only the jobs of a comparison have it done."""
        memory, age = 0, self.meter.age
        if weigh and self.task.options.max_slots:
            memory, self._weighed = run.solver.memory(), age
        self.job.outbox.report(self.meter.take(run.counts(), memory, run.gauges()))
        self.advance = None if (share := run.refuted_share) is None else (len(run.trail), share)
        self.meter.measure_cpu_share()
        pause = min(max(age / 10, _SHORTEST_ACCOUNT_SECONDS), _LONGEST_ACCOUNT_SECONDS)
        self._account_due = age + pause


def _outcome_of(report: Report) -> str | None:
    """None unless the run may end with this report."""
    match report:
        case messages.Satisfied():
            return "found a model"
        case messages.Refuted():
            return f"refuted, core of {len(report.core)}" if report.core else "refuted the formula"
        case messages.Counted():
            return f"counted {sum(models for _, models in report.counts):,} models"
        case messages.Analysed(start=messages.Version()):
            return "found structure"
        case messages.GaveUp():
            return report.reason
        case messages.Split(kept=None):
            return f"split into {len(report.cubes)}"
    return None
