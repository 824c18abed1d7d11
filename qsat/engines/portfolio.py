"""Options that make the solvers of a portfolio differ, for any number of them."""

from typing import Any

from qsat.engines.options import DECIDERS, SolverOptions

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
_BEST_FIRST = ("moms", "sup", "mams", "up")


def diversified(options: SolverOptions, member: int) -> SolverOptions:
    """Member 0 keeps `options`. Every member has its own seed."""
    seed = (options.seed + member * 1_000_003) % 2**63
    return options.model_copy(update={**_variation(options, member), "seed": seed})


def _variation(options: SolverOptions, member: int) -> dict[str, Any]:
    """For CDCL, what the user has set stays. The others take their heuristics in turn."""
    if options.engine == "cdcl":
        fixed = set(options.model_dump(exclude_defaults=True))
        fixed |= {"focused", "stable"} if fixed & {"focused", "stable", "decide"} else set()
        return {n: v for n, v in _VARIATIONS[member % len(_VARIATIONS)].items() if n not in fixed}
    known = DECIDERS.get(options.engine, ())
    names = [n for n in dict.fromkeys((options.decide, *_BEST_FIRST, *known)) if n in known]
    return {"decide": names[member % len(names)]} if names else {}


def keeping_variables(options: SolverOptions) -> SolverOptions:
    """For a solver whose variables must stay as they are."""
    update = {"eliminate": False, "factor": False} if options.engine == "cdcl" else {}
    return options.model_copy(update=update)


def following_a_lead(options: SolverOptions) -> SolverOptions:
    """For a solver that works on a formula which another simplifies for everyone."""
    update = dict.fromkeys(
        ("congruence", "sweep", "subsume") if options.engine == "cdcl" else (), False
    )
    return keeping_variables(options).model_copy(update=update)
