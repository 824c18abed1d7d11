"""The timeout of `qsat.solve`, which covers reading as well as solving."""

import math
import queue
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import TypeVar

T = TypeVar("T")

_POLL_SECONDS = 0.1


class ExpiredError(Exception):
    """Not a TimeoutError, since a caller's source may raise one of its own."""


class Deadline:
    def __init__(
        self, timeout: float | None = None, on_waiting: Callable[[], None] | None = None
    ) -> None:
        self._timeout, self._on_waiting = math.inf if timeout is None else timeout, on_waiting
        self._started = time.monotonic()

    @property
    def is_set(self) -> bool:
        return self._timeout < math.inf

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._started

    @contextmanager
    def paused(self) -> Iterator[None]:
        elapsed = self.elapsed
        yield
        self._started = time.monotonic() - elapsed

    def checking(self, items: Iterable[T]) -> Iterator[T]:
        """The items, for as long as there is time."""
        for item in items:
            self._check()
            yield item

    def polls(self) -> Iterator[float]:
        """For a loop that waits: the seconds that each turn may take."""
        while True:
            yield max(min(self._timeout - self.elapsed, _POLL_SECONDS), 0)
            self._check()
            if self._on_waiting:
                self._on_waiting()

    def wait(self, outcomes: "queue.SimpleQueue[T | BaseException]") -> T:
        """Return the first outcome, or raise it."""
        polls = self.polls()
        while True:
            seconds = next(polls)
            with suppress(queue.Empty):
                outcome = outcomes.get(timeout=seconds)
                break
        if isinstance(outcome, BaseException):
            raise outcome
        return outcome

    def run(self, work: Callable[[], T]) -> T:
        """For work that may block. It is done in a thread, which is left behind if it is late."""
        outcomes = queue.SimpleQueue[T | BaseException]()

        def report() -> None:
            try:
                outcomes.put(work())
            except BaseException as error:
                outcomes.put(error)

        threading.Thread(target=report, daemon=True).start()
        return self.wait(outcomes)

    def _check(self) -> None:
        if self.elapsed >= self._timeout:
            raise ExpiredError
