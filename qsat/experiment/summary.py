"""What the runs of each configuration add up to."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from random import Random
from statistics import fmean, quantiles

from qsat.experiment.table import Row

_RESAMPLES = 2000


@dataclass(frozen=True)
class Summary:
    solved: int
    runs: int
    par2: float
    """The mean seconds of a run, where one that is not solved counts as twice the limit."""
    interval: tuple[float, float] | None
    mean_megabytes: float
    most_megabytes: float

    @classmethod
    def of(cls, rows: Sequence[Row]) -> "Summary":
        by_instance = list(mean_times(rows).values())
        return cls(
            solved=sum(row.is_solved for row in rows),
            runs=len(rows),
            par2=fmean(by_instance),
            interval=_bootstrap(
                by_instance if len(by_instance) > 1 else [r.penalised for r in rows]
            ),
            mean_megabytes=fmean(row.megabytes for row in rows),
            most_megabytes=max(row.megabytes for row in rows),
        )


def grouped(rows: Iterable[Row], key: Callable[[Row], str]) -> dict[str, list[Row]]:
    groups: dict[str, list[Row]] = {}
    for row in rows:
        groups.setdefault(key(row), []).append(row)
    return groups


def mean_times(rows: Iterable[Row]) -> dict[str, float]:
    """For each instance, over its seeds."""
    by_instance = grouped(rows, lambda row: row.instance)
    return {name: fmean(row.penalised for row in own) for name, own in by_instance.items()}


def _bootstrap(values: list[float]) -> tuple[float, float] | None:
    """The 95% interval of the mean. Seeds of one instance are not independent, so they are one."""
    if len(values) < 2:
        return None
    random = Random(0)
    means = [fmean(random.choices(values, k=len(values))) for _ in range(_RESAMPLES)]
    low, *_, high = quantiles(means, n=40)
    return low, high
