"""The solvers that help an incremental solver with a long call."""

from array import array
from collections.abc import Callable, Sequence
from typing import Protocol, TypeAlias

from qsat.engines.cdcl.exchange import Exchange
from qsat.engines.options import SolverOptions
from qsat.engines.result import Result


class Team(Protocol):
    """For each long call it gets `add`, `start`, many a `poll`, and `stop`.

    One thread at a time calls it, between two slices of its own search, so no method should wait
    long. What one raises ends the call and reaches the user; the team is asked again in the next.
    """

    patience: float
    """The seconds that a call runs in process before this team is asked."""

    def add(self, literals: "array[int]", variables: int) -> None:
        """The clauses since the last `add`, which may be none, and how many variables there are."""

    def start(self, assumptions: Sequence[int]) -> None: ...

    def poll(self) -> Result | None:
        """The answer to the last `start`, once there is one. UNKNOWN gives up on this call."""

    def stop(self) -> None:
        """End the call, answered or not. It also follows an `add` or `start` that has failed."""

    def close(self) -> None:
        """Once: when the solver is deleted or collected, or its program ends."""


MakeTeam: TypeAlias = Callable[[SolverOptions, Exchange], Team]
"""It runs for each new solver, each copy, and in the child of a fork, so it should be quick.

The solver in process trades through the exchange.
"""
