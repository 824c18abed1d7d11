"""Limits on a search that are counted in its own work, so that they repeat from run to run."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from qsat.engines.engine import NO_LIMIT, SLICE_TICKS, Engine
from qsat.engines.result import Status


@dataclass(frozen=True)
class Budget:
    limits: Mapping[str, int] = field(default_factory=dict)
    """The `conflicts`, `decisions` or `propagations` of an engine at which its search ends."""

    @classmethod
    def from_now(cls, engine: Engine, amounts: Mapping[str, float]) -> "Budget":
        """So much more than the engine has done."""
        stats = engine.stats
        return cls({name: int(stats[name] + min(more, NO_LIMIT)) for name, more in amounts.items()})

    def spent(self, engine: Engine) -> str:
        """Why the engine may search no further, if that is so."""
        for name, left in self._left(engine).items():
            if left <= 0:
                return f"the limit on {name} is reached"
        return ""

    def step(self, engine: Engine, ticks: int = SLICE_TICKS) -> Status:
        """One slice that stays within the limits. A decision or a propagation takes a tick."""
        left = self._left(engine)
        conflicts = min(left.pop("conflicts", NO_LIMIT), NO_LIMIT)
        return engine.step(min([ticks, *left.values()]), conflicts)

    def _left(self, engine: Engine) -> dict[str, int]:
        stats = engine.stats if self.limits else {}
        return {name: limit - int(stats[name]) for name, limit in self.limits.items()}


UNLIMITED = Budget()
