"""What every way to search has in common. One thread at a time may use an engine."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any

from qsat.engines.result import Status
from qsat.formula import Formula, Model
from qsat.native.memory import footprint

SLICE_TICKS = 1_000_000
"""Some tens of milliseconds of search."""
NO_LIMIT = 2**60
STATUS = {10: Status.SAT, 20: Status.UNSAT}


class Engine(ABC):
    formula: Formula
    _state: Any
    gave_up = ""
    """Why it will search no further, if that is so."""

    @property
    def loading(self) -> bool:
        """Whether `step` has yet to take in some of the formula."""
        return False

    @property
    def conflicts(self) -> int:
        return int(self.stats["conflicts"])

    @property
    def ticks(self) -> int:
        return int(self.stats["ticks"])

    @property
    def fewest_false(self) -> int | None:
        """For a local search: the fewest false clauses that it has reached."""
        return None

    @property
    def count(self) -> int | None:
        """After an answer, if it counts: the models under the assumptions."""
        return None

    @property
    @abstractmethod
    def stats(self) -> dict[str, float]: ...

    @abstractmethod
    def assume(self, literals: Iterable[int]) -> None:
        """Search under these assumptions from now on, and forget any interruption."""

    @abstractmethod
    def step(self, ticks: int = SLICE_TICKS, conflicts: int = NO_LIMIT) -> Status:
        """Search for one slice. How the search is cut into slices does not change it."""

    @abstractmethod
    def interrupt(self) -> None:
        """From any thread: end the present slice. No search happens until the next `assume`."""

    @abstractmethod
    def model(self) -> Model:
        """After SAT: a model, checked against the formula."""

    @abstractmethod
    def core(self) -> list[int]:
        """After UNSAT: the assumptions that were needed, so none if the formula itself is UNSAT."""

    def most_active(self, count: int) -> list[int]:
        """The variables that search cares most about, of those that the assumptions leave open."""
        return []

    def trade(self) -> None:  # noqa: B027 (most share no clauses)
        """Share learned clauses, between two slices."""

    def memory(self) -> int:
        """The bytes that its own data takes."""
        return footprint(self._state)
