"""A job's charts, which Flower and the report both show."""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

from qsat.cluster.protocol.history import EventKind, path_of
from qsat.cluster.protocol.messages import Role
from qsat.cluster.protocol.progress import Details
from qsat.engines.figures import Figures
from qsat.report.history import Period, event_line, periods
from qsat.report.jobs import has_tree
from qsat.report.web import charts
from qsat.report.web.charts import Axis, Mark, Point, Series

Reader = Callable[[Figures], float | None]

_NODE_STATES = ("closed", "running", "open", "divided")
_UNITS = {"days": 86_400, "hours": 3600, "minutes": 60}
_WIDTH, _HEIGHT = 380, 190
_PERIODS = 100


class JobCharts:
    """Those over time share an axis, and the marks of the job's events."""

    def __init__(self, details: Details) -> None:
        self._details, self._periods = details, periods(details, _PERIODS)
        self._moments = periods(details, _PERIODS, steady=False)
        seconds = details.job.seconds(details.now)
        unit = next((unit for unit, size in _UNITS.items() if seconds > 3 * size), "seconds")
        self._unit = _UNITS.get(unit, 1)
        self._time = Axis(unit, reaching=[0, seconds / self._unit], is_tight=True)
        self._marks = [
            Mark(event.seconds / self._unit, event.kind, event_line(event), _is_minor(event.kind))
            for event in details.history.timeline
        ]

    def of_search(self) -> dict[str, str]:
        """By title. One that has nothing to show is left out."""
        figures = {
            "Formula left": self._formula(),
            "Units found": self._plot(Axis("units"), self._steps("units", lambda f: f.units)),
            "Fewest false clauses": self._plot(
                Axis("clauses"), self._steps("fewest false", lambda f: f.fewest_false)
            ),
            "Conflicts a second": self._rate(),
            "Learned clauses": self._plot(
                Axis("mean"),
                self._line("glue", lambda f: f.glue),
                self._line("size", lambda f: f.size),
            ),
            "Shared clauses": self._plot(
                Axis("so far"),
                self._line("imported", lambda f: f.imported or None),
                self._line("used", lambda f: f.imports_used if f.imported else None),
            ),
        }
        return {title: figure for title, figure in figures.items() if figure}

    def of_tree(self) -> dict[str, str]:
        if not has_tree(self._details.job):
            return {}
        figures = {
            "Refuted": self._refuted(),
            "Queue, with restarts marked": self._queue(),
            "Split tree": _tree(self._details),
        }
        return {title: figure for title, figure in figures.items() if figure}

    def _formula(self) -> str:
        original = self._details.job.original
        variables = self._steps("variables", lambda f: _percent(f.variables, original.variables))
        clauses = self._steps("clauses", lambda f: _percent(f.clauses, original.clauses))
        known = (series for series in (variables, clauses) if series.points)
        series = (replace(one, points=[(0, 100), *one.points]) for one in known)
        return self._plot(Axis("% of the original", reaching=[0, 100]), *series)

    def _rate(self) -> str:
        if not self._details.job.effort.conflicts:
            return ""
        points = [(at / self._unit, p.rate) for p in self._periods for at in (p.start, p.end)]
        return self._plot(Axis("of all slots"), Series("conflicts a second", points))

    def _refuted(self) -> str:
        samples = self._details.history.samples
        points = [(sample.seconds / self._unit, 100 * sample.refuted_share) for sample in samples]
        return self._plot(Axis("%", reaching=[0, 1]), Series("refuted", [(0, 0), *points]))

    def _queue(self) -> str:
        samples = self._details.history.samples
        restarts = [
            Mark(new.seconds / self._unit, "restart", f"epoch {new.epoch}")
            for old, new in pairwise(samples)
            if new.epoch > old.epoch
        ]
        series = (
            Series(name, [(s.seconds / self._unit, getattr(s, field)) for s in samples], "steps")
            for name, field in {"open subproblems": "open", "slots at work": "running"}.items()
        )
        return self._plot(Axis("number"), *series, marks=restarts)

    def _line(self, name: str, figure: Reader) -> Series:
        return Series(name, self._points(self._periods, figure))

    def _steps(self, name: str, figure: Reader) -> Series:
        return Series(name, self._points(self._moments, figure), "steps")

    def _points(self, past: list[Period], figure: Reader) -> list[Point]:
        values = ((period.end / self._unit, figure(period.figures)) for period in past)
        return [(at, value) for at, value in values if value is not None]

    def _plot(self, y: Axis, *series: Series, marks: list[Mark] | None = None) -> str:
        if not any(one.points for one in series):
            return ""
        title, y = " and ".join(s.name for s in series), replace(y, reaching=y.reaching or [0, 5])
        marks = self._marks if marks is None else marks
        return charts.plot(title, self._time, y, series, marks, size=(_WIDTH, _HEIGHT))


def _is_minor(kind: EventKind) -> bool:
    return kind in (EventKind.JOINED, EventKind.LEFT)


def _percent(part: int | None, whole: int) -> float | None:
    return None if part is None else 100 * part / max(whole, 1)


def _tree(details: Details) -> str:
    """Each node is as wide as its share of the search space."""
    outline = details.history.outline
    inner = {path[:depth] for path in outline for depth in range(len(path))}
    if not inner:
        return '<p class="empty">The formula has not been split yet.</p>'
    running = {path_of(lease.trail) for lease in details.leases if lease.role is Role.TRAIL}
    paths = sorted(inner | outline.keys())
    row = _HEIGHT / (max(map(len, paths)) + 1)
    boxes = []
    for path in paths:
        closed = any(outline.get(path[:depth]) for depth in range(len(path) + 1))
        states = closed, path in running, path not in inner, True
        width = _WIDTH / 2 ** len(path)
        x, state = int(path or "0", 2) * width, _NODE_STATES[states.index(True)]
        boxes.append(charts.box(x, len(path) * row, width - min(1, width / 5), row - 1.5, state))
    names = {state: state for state in _NODE_STATES}
    return charts.svg("Split tree", boxes, (_WIDTH, _HEIGHT)) + charts.legend(names)
