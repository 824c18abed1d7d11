"""Saves what one solver has learned, and gives it to another on any form of the same formula."""

import math
from array import array
from collections.abc import Mapping

from qsat.engines.cdcl.solver import Solver
from qsat.formula import Formula
from qsat.kernel import sharing_api as api

_MOST_LITERALS = 2**22
_ROUNDS = ("reductions", "switches", "rephases", "probings", "eliminations")
"""The pauses between these grow with their count, and the clauses that a solver keeps with that."""


def learned_by(solver: Solver) -> Formula:
    """Its best clauses, its phases and its order of variables: see kernel/sharing/checkpoint.py."""
    state = solver.state
    api.list_checkpoint(state, _MOST_LITERALS)
    return Formula(len(state.externals) - 1, state.output.drain_into(array("i")))


def rounds_of(solver: Solver) -> dict[str, int]:
    return {name: getattr(solver.state.stats, name) for name in _ROUNDS}


def restore(solver: Solver, learned: Formula, rounds: Mapping[str, int], author: int) -> None:
    """The solver is loaded. Another `author`'s added variables are left out."""
    state = solver.state
    variables = learned.variables if author == solver.author else state.shared_variables
    if learned.literals:
        api.take_checkpoint(state, learned.literals, variables)
    for name in _ROUNDS:
        setattr(state.stats, name, max(getattr(state.stats, name), rounds.get(name, 0)))
    half_a_pause = state.options.reduce_interval * math.sqrt(state.stats.reductions) / 2
    state.due.reduce = max(state.due.reduce, solver.conflicts + int(half_a_pause))
