"""Every option of the kernel, with its default, range and help."""

from typing import TYPE_CHECKING

from pydantic import BaseModel, ConfigDict, Field

from qsat.native import Struct

_MOST = 2**31 - 1


class Options(BaseModel):
    """How one solver searches. Efforts are shares of the work spent on search."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    seed: int = Field(0, ge=0, lt=2**63, description="random seed; a run repeats exactly for it")
    phase: bool = Field(True, description="try true first")

    lucky: bool = Field(True, description="first try assigning the variables in their order")
    focused: bool = Field(True, description="use focused mode: VMTF and Glucose restarts")
    stable: bool = Field(True, description="use stable mode: VSIDS and reluctant doubling")
    mode_interval: int = Field(1000, ge=1, le=_MOST, description="conflicts in the first mode")
    decay: float = Field(0.95, ge=0.5, lt=1, description="what a VSIDS score keeps per conflict")
    restart_margin: float = Field(1.1, ge=0, le=100, description="fast over slow glue to restart")
    restart_period: int = Field(1024, ge=1, le=_MOST, description="unit of reluctant doubling")
    restart_interval: int = Field(
        100, ge=1, le=_MOST, description="conflicts: the unit of fixed, geometric and luby restarts"
    )
    target: bool = Field(True, description="in stable mode, follow the longest conflict-free trail")
    rephase: bool = Field(True, description="reset the saved phases now and then")
    rephase_interval: int = Field(1000, ge=1, le=_MOST, description="conflicts before rephasing")
    walk: bool = Field(True, description="improve the phases by local search")
    walk_effort: float = Field(0.05, ge=0, le=100, description="effort of local search")

    shrink: bool = Field(True, description="shrink each level of a learned clause to one literal")
    bump_reasons: bool = Field(True, description="bump the reasons of a learned clause too")
    save_position: bool = Field(True, description="resume the search for a watch where it ended")
    prefetch: bool = Field(True, description="fetch a literal's watches when it is assigned")
    tiers: bool = Field(True, description="keep learned clauses of low glue while they are used")
    reduce_interval: int = Field(600, ge=1, le=_MOST, description="conflicts before reducing")

    simplify: bool = Field(True, description="simplify at all")
    simplify_delay: int = Field(
        2, ge=0, le=_MOST, description="search ticks per word of clauses between rounds"
    )
    probe_interval: int = Field(
        2500, ge=1, le=_MOST, description="conflicts between probing rounds"
    )
    congruence: bool = Field(True, description="merge AND, XOR and ITE gates with equal inputs")
    substitute: bool = Field(True, description="substitute equivalent literals")
    sweep: bool = Field(True, description="find equal literals and units with a small solver")
    sweep_effort: float = Field(0.05, ge=0, le=100, description="effort of that sweeping")
    probe: bool = Field(True, description="look for failed literals")
    probe_effort: float = Field(0.02, ge=0, le=100, description="effort of failed literal probing")
    vivify: bool = Field(True, description="shorten clauses by propagating their negation")
    vivify_effort: float = Field(0.2, ge=0, le=100, description="effort of vivification")
    factor: bool = Field(True, description="bounded variable addition")
    factor_effort: float = Field(0.05, ge=0, le=100, description="effort of variable addition")
    subsume: bool = Field(True, description="remove subsumed clauses and strengthen others")
    subsume_effort: float = Field(0.1, ge=0, le=100, description="effort of subsumption")
    eliminate: bool = Field(True, description="bounded variable elimination")
    eliminate_interval: int = Field(
        5000, ge=1, le=_MOST, description="conflicts between its rounds"
    )
    eliminate_effort: float = Field(0.1, ge=0, le=100, description="effort of elimination")
    gates: bool = Field(True, description="use a variable's definition to eliminate it")
    definitions: bool = Field(True, description="have the small solver find other gates than AND")
    compact: bool = Field(True, description="renumber the variables when many have gone")


if TYPE_CHECKING:
    Settings = Options
else:
    Settings = type("Settings", (Struct,), {"__annotations__": Options.__annotations__})
    """The same fields, where compiled code can read them."""
