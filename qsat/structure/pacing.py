"""Lets an algorithm in Python report its ticks as it goes, and leave slices and budgets to this."""

import math
from collections.abc import Generator
from typing import TypeAlias, TypeVar

from qsat.structure.interface import SLICE_TICKS, Work, Working

T = TypeVar("T")

Ticking: TypeAlias = Generator[int, None, T]
"""It yields the ticks of each small piece of its work."""

_LEAST_TICKS = SLICE_TICKS // 8


def paced(steps: Ticking[T], promising: bool, budget: float = math.inf) -> Working[T | None]:
    """What `steps` returns, or None once it has taken more than `budget` ticks."""
    owed = 0
    while budget >= 0:
        try:
            ticks = next(steps)
        except StopIteration as end:
            yield Work(owed, promising)
            result: T = end.value
            return result
        owed, budget = owed + ticks, budget - ticks
        if owed >= _LEAST_TICKS:
            yield Work(owed, promising)
            owed = 0
    return None
