"""The options that choose an engine and its heuristics, and which engine honours which."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Literal, Self

from pydantic import Field, SerializerFunctionWrapHandler, model_serializer, model_validator

from qsat.engines.dpll.heuristics import HEURISTICS
from qsat.kernel.options import Options

EngineName = Literal["cdcl", "dpll", "walksat", "gsat", "ssat", "circuit"]
DECIDERS = {"cdcl": ("vsids", "vmtf", "dlis"), "dpll": HEURISTICS, "circuit": ("vsids", "justify")}
if TYPE_CHECKING:
    Decider = str
else:
    Decider = Literal[("auto", *(name for names in DECIDERS.values() for name in names))]

OF_STRUCTURE = ("symmetry", "parity", "counting", "structure_effort", "structure_budget")
_HONOURED = {
    "cdcl": {"decide", "restart", *OF_STRUCTURE, *Options.model_fields},
    "dpll": {"decide", "order", "seed"},
    "walksat": {"noise", "flips", "tries", "seed"},
    "gsat": {"flips", "tries", "seed"},
    "ssat": {"count", "seed"},
    "circuit": {"decide", "seed"},
}
_RELEASED = """
    seed phase lucky focused stable mode_interval decay restart_margin restart_period
    restart_interval target rephase rephase_interval walk walk_effort shrink bump_reasons
    save_position prefetch tiers reduce_interval simplify simplify_delay probe_interval congruence
    substitute probe probe_effort vivify vivify_effort factor factor_effort subsume subsume_effort
    eliminate eliminate_interval eliminate_effort gates compact
    engine decide restart order noise flips tries count
"""
"""The options of qsat 0.1.0, which refuses a stored job that names any other."""
_ALWAYS_STORED = frozenset(_RELEASED.split())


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

    symmetry: bool = Field(True, description="find symmetries and break them")
    parity: bool = Field(True, description="recover XOR constraints and add them up")
    counting: bool = Field(True, description="recover at-most-k constraints and add them up")
    structure_effort: float = Field(
        0.02, ge=0, le=1e6, description="effort of those three, until one finds its structure"
    )
    structure_budget: int = Field(
        1000, ge=1, le=10**9, description="millions of ticks after which each of them stops"
    )

    @model_serializer(mode="wrap", when_used="json")
    def _without_newer_defaults(self, serialize: SerializerFunctionWrapHandler) -> dict[str, Any]:
        fields = type(self).model_fields
        return {
            name: value
            for name, value in serialize(self).items()
            if name in _ALWAYS_STORED or value != fields[name].default
        }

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
    def analyses_structure(self) -> bool:
        return self.engine == "cdcl" and (self.symmetry or self.parity or self.counting)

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
