"""Every option of a job, with its default, range and help."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from qsat.errors import QsatError
from qsat.kernel.options import Options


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
    share_size: int = Field(12, ge=1, le=100, description="the most literals in a shared clause")

    split_by: Literal["lookahead", "activity"] = Field(
        "lookahead", description="how to choose variables; very large formulas go by activity"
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

    kernel: Options = Options()

    def for_cube_file(self) -> "JobOptions":
        """Its cubes are the split, and they name variables that must not be simplified away."""
        if self.strategy == "portfolio" or self.restart_on not in ("auto", "never"):
            raise QsatError("a cube file is split as it says: no portfolio, and no global restarts")
        if self.keep_proof:
            raise QsatError("a cube file has no proof: its cubes need not cover every assignment")
        kernel = self.kernel.model_copy(update={"eliminate": False, "factor": False})
        return self.model_copy(update={"strategy": "split", "kernel": kernel})
