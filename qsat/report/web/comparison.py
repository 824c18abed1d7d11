"""The page of `qsat compare`."""

from collections.abc import Callable, Sequence

from qsat.experiment.summary import mean_times
from qsat.experiment.table import Row
from qsat.report.comparison import by_configuration, folder_table, summary_table
from qsat.report.web import pages
from qsat.report.web.charts import Axis, Series, plot

_LEAST_SECONDS = 1e-4
_SECONDS = Axis("seconds", logarithmic=True)
_TRAITS: dict[str, Callable[[Row], float]] = {
    "clauses per variable": lambda row: row.clauses / max(row.variables, 1),
    "mean clause length": lambda row: row.literals / max(row.clauses, 1),
    "variables": lambda row: max(row.variables, 1),
}


def comparison_page(rows: Sequence[Row]) -> str:
    groups = by_configuration(rows)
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
        small=False,
    )
    return pages.standalone("qsat compare", body)


def _times(rows: Sequence[Row]) -> dict[str, float]:
    return {name: max(seconds, _LEAST_SECONDS) for name, seconds in mean_times(rows).items()}


def _cactus(groups: dict[str, list[Row]]) -> str:
    series = []
    for name, own in groups.items():
        times = sorted(max(row.seconds, _LEAST_SECONDS) for row in own if row.is_solved)
        series.append(Series(name, list(enumerate(times, 1))))
    return plot("Cactus plot", Axis("runs solved", reaching=[0, 5]), _SECONDS, series)


def _by_trait(groups: dict[str, list[Row]], trait: str) -> str:
    series = []
    for name, own in groups.items():
        traits = {row.instance: _TRAITS[trait](row) for row in own}
        series.append(Series(name, [(traits[i], s) for i, s in _times(own).items()], "dots"))
    axis = Axis(trait, logarithmic=trait == "variables")
    return plot(trait, axis, _SECONDS, series)


def _scatter(groups: dict[str, list[Row]], first: str, other: str) -> str:
    ours, theirs = _times(groups[first]), _times(groups[other])
    points = [(ours[instance], theirs[instance]) for instance in ours if instance in theirs]
    reach = [*ours.values(), *theirs.values()]
    x, y = (Axis(f"{name}, s", logarithmic=True, reaching=reach) for name in (first, other))
    return plot(other, x, y, [Series(other, points, "dots")], diagonal=True)
