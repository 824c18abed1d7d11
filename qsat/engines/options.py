"""The options that choose an engine and its heuristics, and which engine honours which."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Literal, Self

from pydantic import Field, model_validator

from qsat.engines.dpll.heuristics import HEURISTICS
from qsat.kernel.options import Options

EngineName = Literal["cdcl", "dpll", "walksat", "gsat", "ssat", "circuit"]
DECIDERS = {"cdcl": ("vsids", "vmtf", "dlis"), "dpll": HEURISTICS, "circuit": ("vsids", "justify")}
if TYPE_CHECKING:
    Decider = str
else:
    Decider = Literal[("auto", *(name for names in DECIDERS.values() for name in names))]

_HONOURED = {
    "cdcl": {"decide", "restart", *Options.model_fields},
    "dpll": {"decide", "order", "seed"},
    "walksat": {"noise", "flips", "tries", "seed"},
    "gsat": {"flips", "tries", "seed"},
    "ssat": {"count", "seed"},
    "circuit": {"decide", "seed"},
}


def flag_of(option: str) -> str:
    return "--" + option.replace("_", "-")


class SolverOptions(Options):
    """The kernel's options, and those that choose another way to search."""

    engine: EngineName = Field("cdcl", description="the method")
    decide: Decider = Field("auto", description="how cdcl, dpll or circuit picks a variable")
    restart: Literal["auto", "none", "fixed", "geometric", "luby", "glucose"] = Field(
        "auto", description="when cdcl restarts"
    )
    order: Literal["dynamic", "static"] = Field(
        "dynamic", description="whether dpll scores the variables at each branch, or once"
    )
    noise: float = Field(0.567, ge=0, le=1, description="walksat's chance of a random flip")
    flips: int | None = Field(
        None, ge=1, le=2**60, description="in each try of a local search; by default, by its size"
    )
    tries: int = Field(1000, ge=1, le=2**60, description="before a local search gives up")
    count: bool = Field(False, description="have ssat count the models")

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.refuse_others(self.model_dump(exclude_defaults=True))
        if self.decide not in ("auto", *(known := DECIDERS.get(self.engine, ()))):
            raise ValueError(
                f"--engine {self.engine} decides by {', '.join(known)}: not {self.decide}"
            )
        if self.decide != "auto" and not (self.focused and self.stable):
            raise ValueError("--decide chooses the mode, so --no-focused and --no-stable cannot")
        return self

    @property
    def heuristic(self) -> str:
        """DPLL's."""
        return "moms" if self.decide == "auto" else self.decide

    def refuse_others(self, given: Iterable[str]) -> None:
        """Raise ValueError for the first of these options that the engine would ignore."""
        for name in given:
            if name != "engine" and name not in _HONOURED[self.engine]:
                raise self.refusal(flag_of(name))

    def refusal(self, what: str) -> ValueError:
        return ValueError(f"--engine {self.engine} cannot honour {what}")
