"""The four figures of a job, which Flower and the report both show."""

from itertools import pairwise

from qsat.cluster.protocol.effort import Effort
from qsat.cluster.protocol.history import path_of
from qsat.cluster.protocol.messages import Role
from qsat.cluster.protocol.progress import Details
from qsat.cluster.protocol.workers import machine_name
from qsat.report.text import duration
from qsat.report.web import charts
from qsat.report.web.charts import Axis, Series

ACTIVITIES = ("solved", "aborted", "split", "load", "exchange", "idle", "running")
_NODE_STATES = ("closed", "running", "open", "divided")
_UNITS = {"days": 86_400, "hours": 3600, "minutes": 60}
_ROW, _LABELS = 20, 130


def figures(details: Details) -> dict[str, str]:
    """By title."""
    return {
        "Progress": _progress(details),
        "Queue, with global restarts marked": _queue(details),
        "Split tree": _tree(details),
        "Each worker's time": _workers(details),
    }


def _time_axis(details: Details) -> tuple[Axis, list[float]]:
    seconds = details.job.seconds(details.now)
    unit = next((unit for unit, size in _UNITS.items() if seconds > 3 * size), "seconds")
    return Axis(unit, reaching=[0]), [
        sample.seconds / _UNITS.get(unit, 1) for sample in details.history.samples
    ]


def _progress(details: Details) -> str:
    axis, times = _time_axis(details)
    shares = [100 * sample.refuted_share for sample in details.history.samples]
    series = Series("refuted", [(0, 0), *zip(times, shares, strict=True)])
    return charts.plot("Progress", axis, Axis("% refuted", reaching=[0, 100]), [series])


def _queue(details: Details) -> str:
    axis, times = _time_axis(details)
    samples = list(zip(times, details.history.samples, strict=True))
    restarts = [at for (_, old), (at, new) in pairwise(samples) if new.epoch > old.epoch]
    series = [
        Series(name, [(at, getattr(sample, name)) for at, sample in samples], "steps")
        for name in ("open", "running")
    ]
    return charts.plot("Queue", axis, Axis("subproblems", reaching=[0, 5]), series, restarts)


def _tree(details: Details) -> str:
    """Each node is as wide as its share of the search space."""
    outline = details.history.outline
    inner = {path[:depth] for path in outline for depth in range(len(path))}
    if not inner:
        return '<p class="empty">The formula has not been split.</p>'
    running = {path_of(lease.trail) for lease in details.leases if lease.role is Role.TRAIL}
    paths = sorted(inner | outline.keys())
    row = charts.HEIGHT / (max(map(len, paths)) + 1)
    boxes = []
    for path in paths:
        closed = any(outline.get(path[:depth]) for depth in range(len(path) + 1))
        states = closed, path in running, path not in inner, True
        width = charts.WIDTH / 2 ** len(path)
        x, state = int(path or "0", 2) * width, _NODE_STATES[states.index(True)]
        boxes.append(charts.box(x, len(path) * row, width - min(1, width / 5), row - 1.5, state))
    names = {state: state for state in _NODE_STATES}
    return charts.svg("Split tree", boxes, charts.HEIGHT) + charts.legend(names)


def time_spent(effort: Effort, at_work: bool) -> dict[str, float]:
    """Search that has no outcome yet is running, and was aborted if its worker has left the job."""
    seconds = {name: getattr(effort, name, 0) for name in ACTIVITIES}
    seconds["running" if at_work else "aborted"] += max(
        effort.search - effort.solved - effort.aborted, 0
    )
    return seconds


def _workers(details: Details) -> str:
    at_work = {machine_name(lease.worker) for lease in details.leases}
    machines = sorted(details.history.machines.items())
    rows = {name: time_spent(machine.effort, name in at_work) for name, machine in machines}
    if not (longest := max((sum(row.values()) for row in rows.values()), default=0)):
        return '<p class="empty">No worker has reported yet.</p>'
    parts, scale = [], (charts.WIDTH - _LABELS - 60) / longest
    for number, (name, row) in enumerate(rows.items()):
        x, y = float(_LABELS), number * (_ROW + 6)
        parts.append(
            charts.text(x - 8, y + 14, name if len(name) < 20 else f"…{name[-18:]}", "end")
        )
        for activity, seconds in row.items():
            hint = f"{activity}: {duration(seconds)}"
            parts.append(charts.box(x, y, seconds * scale, _ROW, activity, hint))
            x += seconds * scale
        parts.append(charts.text(x + 6, y + 14, duration(sum(row.values()))))
    names = {activity: activity for activity in ACTIVITIES}
    return charts.svg("Time", parts, len(rows) * (_ROW + 6)) + charts.legend(names)
