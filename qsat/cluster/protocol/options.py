"""Every option of a job, with its default, range and help."""

from typing import TYPE_CHECKING, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from qsat.engines.dpll.heuristics import HEURISTICS
from qsat.engines.options import SolverOptions, flag_of
from qsat.engines.portfolio import keeping_variables
from qsat.errors import QsatError

if TYPE_CHECKING:
    SplitBy = str
else:
    SplitBy = Literal[("lookahead", "activity", *HEURISTICS)]

_OF_SPLITTING = {"split_by", "split_after", "resplit_after", "splitters", "microsolve"}
_BOTH, _UNSPLIT = ("auto", "split", "portfolio"), ("auto", "portfolio")
_BY_ENGINE: dict[str, dict[str, tuple[object, ...]]] = {
    "strategy": {
        "dpll": _BOTH,
        "circuit": _BOTH,
        "ssat": ("auto", "split"),
        "walksat": _UNSPLIT,
        "gsat": _UNSPLIT,
    },
    "split_by": {"dpll": HEURISTICS, "circuit": ("activity", *HEURISTICS)},
    **{name: {} for name in ("share", "share_size", "keep_proof", "proof_buffer", "proof_limit")},
    **{name: {} for name in ("restart_on", "restart_sequence", "restart_base")},
}
"""The options that CDCL alone honours fully, and the values that other engines do."""


class JobOptions(BaseModel):
    """How the cluster solves one formula."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    timeout: float | None = Field(None, gt=0, description="give up after this many seconds")
    priority: int = Field(1, ge=1, le=1000, description="jobs share the slots in this proportion")
    max_slots: int | None = Field(None, ge=1, description="never take more slots than this")
    strategy: Literal["auto", "split", "portfolio"] = Field(
        "auto",
        description="divide the formula, race different solvers on it, or find out which pays",
    )

    share: Literal["none", "conflicts", "learned"] = Field(
        "learned",
        description="share nothing, the clauses of refuted trails, or learned clauses too",
    )
    share_size: int = Field(100, ge=1, le=100, description="the most literals in a shared clause")

    split_by: SplitBy = Field(
        "lookahead",
        description="how to choose variables; very large formulas go by activity, and any but "
        "lookahead turns auto into split",
    )
    split_after: float = Field(
        0.02, ge=0, description="seconds a subproblem runs before it is split for an idle slot"
    )
    resplit_after: float = Field(
        10, ge=0, description="seconds a subproblem runs before it is split with no slot idle"
    )
    splitters: float = Field(
        0.2, gt=0, le=1, description="the share of slots that may be splitting at once"
    )
    microsolve: int = Field(
        200, ge=0, le=10**6, description="conflicts to try each child of a split by activity for"
    )
    slice_conflicts: int | None = Field(
        None, ge=1, le=10**9, description="also end a slice after this many conflicts"
    )

    restart_on: Literal["auto", "never", "unsat", "aborts", "queue"] = Field(
        "auto",
        description="restart globally when the tree goes badly, never, or by the count of refuted, "
        "split or waiting subproblems",
    )
    restart_sequence: Literal["luby", "geometric"] = Field(
        "luby", description="how that count's threshold grows"
    )
    restart_base: int = Field(60, ge=1, le=10**9, description="that count's first threshold")

    keep_proof: bool = Field(False, description="log a proof, for `qsat result --proof`")
    proof_buffer: int = Field(
        256, ge=1, le=2**20, description="megabytes of a proof that may wait in the server"
    )
    proof_limit: int | None = Field(
        None, ge=1, le=2**30, description="give up on a proof past this many megabytes, packed"
    )

    kernel: SolverOptions = Field(default_factory=SolverOptions)

    @classmethod
    def given(cls, **options: Any) -> "JobOptions":
        """From a user's options of both kinds. Raises ValueError for one that would be ignored."""
        own = {key: options.pop(key) for key in list(options) if key in cls.model_fields}
        job = cls(**{"kernel": SolverOptions(**options), **own})
        kernel, engine = job.kernel, job.kernel.engine
        for name in own.keys() & _BY_ENGINE.keys():
            if engine != "cdcl" and own[name] not in (False, *_BY_ENGINE[name].get(engine, ())):
                raise kernel.refusal(_as_given(name, own[name]))
        splits = engine in ("dpll", "ssat") or job.split_by != "lookahead"
        if job.strategy == "auto" and (splits or engine != "cdcl"):
            job = job.model_copy(update={"strategy": "split" if splits else "portfolio"})
        for name in own.keys() & _OF_SPLITTING:
            if engine != "cdcl" and job.strategy == "portfolio":
                raise kernel.refusal(f"{_as_given(name, own[name])} in a portfolio")
        return job

    @property
    def divides_itself(self) -> bool:
        """Whether the engine's own search gives work away, as it does with no `split_by`."""
        return self.kernel.engine in ("dpll", "ssat") and self.split_by == "lookahead"

    @property
    def keeps_work_at_a_split(self) -> bool:
        return self.split_by == "lookahead" and self.kernel.engine != "circuit"

    def for_cube_file(self) -> "JobOptions":
        """Its cubes are the split, and they name variables that must not be simplified away."""
        if self.strategy == "portfolio" or self.restart_on not in ("auto", "never"):
            raise QsatError("a cube file is split as it says: no portfolio, and no global restarts")
        if self.keep_proof:
            raise QsatError("a cube file has no proof: its cubes need not cover every assignment")
        return self.model_copy(
            update={"strategy": "split", "kernel": keeping_variables(self.kernel)}
        )


def _as_given(name: str, value: object) -> str:
    return "--proof or --verify" if name == "keep_proof" else f"{flag_of(name)} {value}"
