"""Options that make the solvers of a portfolio differ, for any number of them."""

from typing import Any

from qsat.kernel.options import Options

_VARIATIONS: tuple[dict[str, Any], ...] = (
    {},
    {"focused": False, "phase": False},
    {"stable": False},
    {"focused": False, "walk_effort": 0.5, "rephase_interval": 300, "restart_period": 256},
    {"phase": False, "vivify_effort": 0.5},
    {"focused": False, "decay": 0.99, "target": False, "restart_period": 100},
    {"stable": False, "phase": False, "bump_reasons": False, "restart_margin": 1.25},
    {"focused": False, "decay": 0.85, "reduce_interval": 300},
)


def diversified(options: Options, member: int) -> Options:
    """Member 0 keeps `options`. Every member has its own seed."""
    seed = (options.seed + member * 1_000_003) % 2**63
    return options.model_copy(update={**_VARIATIONS[member % len(_VARIATIONS)], "seed": seed})


def keeping_variables(options: Options) -> Options:
    """For a solver that works on a formula which another has simplified for everyone."""
    return options.model_copy(update={"eliminate": False, "factor": False})
