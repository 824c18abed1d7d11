"""The tables and the page of `qsat compare`."""

import os
from collections.abc import Callable, Sequence

from qsat.experiment.summary import Summary, grouped, mean_times
from qsat.experiment.table import Row
from qsat.report import pages
from qsat.report.charts import Axis, Series, plot

_LEAST_SECONDS = 1e-4
_HEIGHT = 320
_SECONDS = Axis("seconds", logarithmic=True)
_TRAITS: dict[str, Callable[[Row], float]] = {
    "clauses per variable": lambda row: row.clauses / max(row.variables, 1),
    "mean clause length": lambda row: row.literals / max(row.clauses, 1),
    "variables": lambda row: max(row.variables, 1),
}

Cells = list[list[str]]


def summary_table(rows: Sequence[Row]) -> Cells:
    cells = [["configuration", "solved", "PAR-2, s", "95% interval", "mean MB", "most MB"]]
    for name, own in _by_configuration(rows).items():
        total = Summary.of(own)
        interval = "{:.3g} to {:.3g}".format(*total.interval) if total.interval else ""
        memory = (f"{megabytes:.2f}" for megabytes in (total.mean_megabytes, total.most_megabytes))
        cells.append(
            [name, f"{total.solved} of {total.runs}", f"{total.par2:.3g}", interval, *memory]
        )
    return cells


def folder_table(rows: Sequence[Row]) -> Cells:
    """PAR-2 on each folder's instances. Empty if there is only one."""
    folders = sorted(set(map(_folder, rows)))
    cells = [["PAR-2, s", *(os.path.basename(folder) or "." for folder in folders)]]
    for name, own in _by_configuration(rows).items():
        times = {
            folder: mean_times(part).values() for folder, part in grouped(own, _folder).items()
        }
        means = (f"{sum(times[f]) / len(times[f]):.3g}" if f in times else "" for f in folders)
        cells.append([name, *means])
    return cells if len(folders) > 1 else []


def page(rows: Sequence[Row]) -> str:
    groups = _by_configuration(rows)
    figures = {"Cactus plot": _cactus(groups)}
    figures |= {f"Time by {trait}": _by_trait(groups, trait) for trait in _TRAITS}
    first, *others = groups
    figures |= {f"{other} against {first}": _scatter(groups, first, other) for other in others}
    body = pages.render(
        "comparison.html",
        tables=list(filter(None, [summary_table(rows), folder_table(rows)])),
        flags={name: own[0].flags for name, own in groups.items()},
        instances=len({row.instance for row in rows}),
        seeds=len({row.seed for row in rows}),
        any_row=rows[0],
        figures=figures,
    )
    return pages.standalone("qsat compare", body)


def _by_configuration(rows: Sequence[Row]) -> dict[str, list[Row]]:
    return grouped(rows, lambda row: row.configuration)


def _folder(row: Row) -> str:
    return os.path.dirname(row.instance)


def _times(rows: Sequence[Row]) -> dict[str, float]:
    return {name: max(seconds, _LEAST_SECONDS) for name, seconds in mean_times(rows).items()}


def _cactus(groups: dict[str, list[Row]]) -> str:
    series = []
    for name, own in groups.items():
        times = sorted(max(row.seconds, _LEAST_SECONDS) for row in own if row.is_solved)
        series.append(Series(name, list(enumerate(times, 1))))
    return plot(
        "Cactus plot", Axis("runs solved", reaching=[0, 5]), _SECONDS, series, height=_HEIGHT
    )


def _by_trait(groups: dict[str, list[Row]], trait: str) -> str:
    series = []
    for name, own in groups.items():
        traits = {row.instance: _TRAITS[trait](row) for row in own}
        series.append(Series(name, [(traits[i], s) for i, s in _times(own).items()], "dots"))
    axis = Axis(trait, logarithmic=trait == "variables")
    return plot(trait, axis, _SECONDS, series, height=_HEIGHT)


def _scatter(groups: dict[str, list[Row]], first: str, other: str) -> str:
    ours, theirs = _times(groups[first]), _times(groups[other])
    points = [(ours[instance], theirs[instance]) for instance in ours if instance in theirs]
    reach = [*ours.values(), *theirs.values()]
    x, y = (Axis(f"{name}, s", logarithmic=True, reaching=reach) for name in (first, other))
    return plot(other, x, y, [Series(other, points, "dots")], diagonal=True, height=_HEIGHT)
