"""What solving ends with."""

from dataclasses import dataclass, field
from enum import StrEnum

from qsat.formula import Model


class Status(StrEnum):
    SAT = "sat"
    UNSAT = "unsat"
    UNKNOWN = "unknown"


@dataclass(frozen=True)
class Result:
    status: Status
    assignment: Model | None = None
    """For SAT, checked against the original formula."""
    core: list[int] | None = None
    """For UNSAT, the assumptions that were needed."""
    reason: str = ""
    """For UNKNOWN, why."""
    stats: dict[str, float] = field(default_factory=dict)
    count: int | None = None
    """The number of models, if that was asked for."""
    inputs: dict[str, bool] | None = None
    """For SAT on a circuit, by name."""
    effects: list[str] = field(default_factory=list)
    """What those inputs do, in words."""
    projected: bool = False
    """Whether `count` takes models that agree on the formula's projection as one."""
    structure: list[str] = field(default_factory=list)
    """What symmetry, parity and counting found, in words."""

    @property
    def model(self) -> list[int] | None:
        """For SAT, a literal for each variable."""
        return None if self.assignment is None else self.assignment.literals()


def timeout_reason(seconds: float) -> str:
    return f"timeout after {seconds:g} s"
