"""Tells which workers are too slow to be waited for."""

from collections.abc import Iterable

from qsat.cluster.protocol.workers import WorkerInfo

_MUCH_SLOWER = 3
_MINOR_SHARE = 0.25


def stragglers(workers: Iterable[WorkerInfo]) -> set[str]:
    """The slowest workers, as long as they are far behind and together add little.

    They only get portfolio members, which nothing ever waits for.
    """
    ranked = sorted(workers, key=lambda worker: worker.speed)
    spare, names = _MINOR_SHARE * sum(worker.slots * worker.speed for worker in ranked), set()
    for worker in ranked:
        spare -= worker.slots * worker.speed
        if spare >= 0 and _MUCH_SLOWER * worker.speed < ranked[-1].speed:
            names.add(worker.name)
    return names
