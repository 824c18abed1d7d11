"""What all runs have in common."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Generic, TypeAlias, TypeVar

from qsat.cluster.protocol.messages import (
    Lease,
    Refuted,
    Report,
    Role,
    Satisfied,
    Split,
    Task,
    Trail,
)
from qsat.cluster.protocol.packing import pack
from qsat.cluster.protocol.proof_log import ProofLog
from qsat.cluster.worker.runs.loading import FormulaSource
from qsat.engines.engine import NO_LIMIT, SLICE_TICKS, Engine
from qsat.engines.figures import Gauges, counters_of, gauges_of
from qsat.engines.result import Status
from qsat.formula import Model

Slices: TypeAlias = Iterator[Report | None]
E = TypeVar("E", bound=Engine)

FINAL_CUBES = 16
_LEAST_SLICE_TICKS, _SLICES_SO_FAR = 50_000, 50


class Run(ABC, Generic[E]):
    def __init__(
        self, task: Task, solver: E, formulas: FormulaSource, proof_log: ProofLog | None
    ) -> None:
        self.task, self.solver, self.formulas, self.proof_log = task, solver, formulas, proof_log
        self.token, self.trail = task.lease.token, task.lease.trail
        self.splitting = False
        self._lease = task.lease

    @abstractmethod
    def slices(self) -> Slices:
        """Yield after each slice, with a report or without. Clauses may be imported meanwhile."""

    def update(self, lease: Lease) -> None:
        """Take note of the lease as it is stored now."""
        self._lease = lease

    @property
    def conflicts(self) -> int:
        return self.solver.conflicts

    def counts(self) -> dict[str, int]:
        """For its Effort."""
        return {"conflicts": self.conflicts, **counters_of(self.solver)}

    def gauges(self) -> Gauges | None:
        return gauges_of(self.solver, is_lead=self.task.lease.role is Role.LEAD)

    @property
    def refuted_share(self) -> float | None:
        """Of its trail, if it can tell."""
        return None

    def last_report(self) -> Report | None:
        """For a run that is stopped between two slices: the work that it has not reported."""
        return None

    @property
    def split_into(self) -> int:
        """An order that was meant for a trail since split is void."""
        lease = self._lease
        return lease.split_into if lease.trail == self.trail else 0

    def step(self) -> Status:
        """A young solver's slices are short, since a young job is soon over or soon changes."""
        most = self.task.options.slice_conflicts or NO_LIMIT
        ticks = max(self.solver.ticks // _SLICES_SO_FAR, _LEAST_SLICE_TICKS)
        return self.solver.step(min(ticks, SLICE_TICKS), most)

    def answer(self, status: Status) -> Report:
        if status is Status.SAT:
            return self.satisfied(self.solver.model())
        return self.refuted(self.solver.core())

    def refuted(self, core: Sequence[int]) -> Refuted:
        return Refuted(token=self.token, core=tuple(core))

    def divided(self, given: list[Trail], done: list[Trail], kept: Trail) -> Split | None:
        """Go on with `kept`, which with the cubes given away and those refuted makes the trail."""
        if kept == self.trail:
            return None
        trail, self.trail, cubes = self.trail, kept, (*given, *done, kept)
        return Split(token=self.token, trail=trail, cubes=cubes, cores=tuple(done), kept=kept)

    def as_final(self, split: Split | None) -> Split | None:
        """As the last report of a stopped run, if it has anything to save."""
        return split.model_copy(update={"kept": None}) if split and split.cores else None

    def satisfied(self, model: Model) -> Satisfied:
        if removed := self.task.lease.version.removed:
            model = model.extended(self.formulas.get(removed, self.task.job), self.task.variables)
        return Satisfied(token=self.token, packed_model=pack(model.values))

    def conflict_clauses(self, report: Report) -> list[list[int]]:
        """Those of a report that are worth sharing: long ones do more harm than good."""
        options = self.task.options
        cores: Sequence[Trail] = getattr(report, "cores", ())
        cores = [report.core] if isinstance(report, Refuted) else cores
        return [
            [-lit for lit in core]
            for core in cores
            if options.share != "none"
            and options.kernel.engine == "cdcl"
            and 0 < len(core) <= options.share_size
            and max(map(abs, core)) <= self.task.variables
        ]
