"""One process's clause exchange for one formula. Its solvers share in memory, without the GIL."""

import itertools
import math
import time
from array import array
from collections.abc import Callable, Iterable
from typing import Any

from qsat.formula import Formula
from qsat.kernel import sharing_api as api
from qsat.kernel.sharing.exchange import MOST_SIZE, Batch, Cursor, Shared
from qsat.kernel.state import State
from qsat.native import new

_VOLUME_PER_CONFLICT = 12
"""The literals shared for each conflict of one solver, over the root of the number of solvers."""
_CONFLICTS_PER_RATE = 200
_RETRY_SECONDS = 0.0002


class Exchange:
    """Any thread may use it."""

    def __init__(self, variables: int, continuous: bool = True) -> None:
        """If it is `continuous`, solvers trade as they search. If not, only when they are told."""
        self.continuous, self._is_broken = continuous, False
        self._shared = shared = new(Shared)
        self._batch, self._ids = new(Batch), itertools.count()
        shared.variables, shared.remote_budget = variables, math.inf
        self._rated = 0.0, -math.inf
        api.start(shared)
        self.set_solvers(1, 1)

    @property
    def admitted(self) -> int:
        """How many of its own solvers' clauses it has shared."""
        return self._shared.admitted

    @property
    def units(self) -> int:
        """How many it knows over the user's variables."""
        return self._shared.user_units

    def set_solvers(self, local: int, total: int) -> None:
        """How many are at work on the formula: in this process, and in all."""
        shared, local = self._shared, max(local, 1)
        shared.local_solvers, shared.solvers = local, max(total, local)
        shared.budget = _VOLUME_PER_CONFLICT * math.sqrt(shared.solvers)

    def limit_sending(self, literals_per_second: float, now: float) -> None:
        """Of all processes together. Call it now and then: it converts by the rate of conflicts."""
        conflicts, seconds = self._shared.all_conflicts - self._rated[0], now - self._rated[1]
        if conflicts >= _CONFLICTS_PER_RATE or math.isinf(seconds):
            self._shared.remote_budget = literals_per_second * seconds / max(conflicts, 1)
            self._rated = self._shared.all_conflicts, now

    def new_cursor(self) -> Cursor:
        """For a solver. It starts with all units, and the latest other clauses."""
        cursor = new(Cursor)
        cursor.id = next(self._ids)
        return cursor

    def run(self, cursor: Cursor, state: State, ticks: int, conflicts: int) -> int:
        return self._call(api.run_and_trade, cursor, state, ticks, conflicts)

    def trade(self, cursor: Cursor, state: State) -> None:
        self._insist(api.try_to_trade, cursor, state)

    def add(self, clauses: Iterable[Iterable[int]]) -> None:
        """Share clauses that follow from the formula, whatever their quality."""
        fitting = Formula.from_clauses(c for c in map(set, clauses) if 0 < len(c) <= MOST_SIZE)
        self._insist(api.try_to_share, Formula(self._shared.variables, fitting.literals).literals)

    def take_unsent(self) -> bytes:
        """What the other processes should `receive`. One thread at a time may ask."""
        self._insist(api.try_to_take_unsent, text := self._batch.text)
        return text.drain_into(array("B")).tobytes()

    def receive(self, batch: bytes, is_news: bool = True) -> None:
        """Raises ValueError, and takes none of it, unless all of it is valid."""
        if self._insist(api.try_to_receive, batch, is_news) == api.REFUSED:
            raise ValueError("a clause is damaged, or has a variable that the formula has not")

    def _insist(self, attempt: Callable[..., int], *arguments: Any) -> int:
        while (outcome := self._call(attempt, *arguments)) == api.BUSY and not self._is_broken:
            time.sleep(_RETRY_SECONDS)
        return outcome

    def _call(self, function: Callable[..., int], *arguments: Any) -> int:
        """One that runs out of memory keeps the lock, so nobody reads what it has half written."""
        try:
            return function(self._shared, *arguments)
        except MemoryError:
            self._is_broken = True
            raise


def encoded(clauses: Iterable[Iterable[int]], variables: int) -> bytes:
    """As a batch, for whoever has no solver."""
    exchange = Exchange(variables)
    exchange.add(clauses)
    return exchange.take_unsent()
