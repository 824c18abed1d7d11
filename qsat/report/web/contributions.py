"""Each machine's part in one job, as the rows of a table."""

from dataclasses import dataclass

from qsat.cluster.protocol.effort import Effort
from qsat.cluster.protocol.progress import Details
from qsat.report.machines import leases_by_machine, roles_of
from qsat.report.text import duration
from qsat.report.web import charts

ACTIVITIES = ("solved", "aborted", "split", "load", "exchange", "idle", "running")
_BAR = 300, 14


@dataclass(frozen=True)
class Row:
    name: str
    slots: int
    doing: str
    rate: float
    effort: Effort
    seconds: float
    bar: str
    """Where those seconds went, as SVG."""


def contributions(details: Details) -> list[Row]:
    leases, machines = leases_by_machine(details), details.history.machines
    spent = {name: time_spent(machine.effort, name in leases) for name, machine in machines.items()}
    longest = max((sum(row.values()) for row in spent.values()), default=0)
    rows = []
    for name, machine in sorted(machines.items()):
        held, seconds = leases.get(name, []), spent[name]
        has_left = details.job.active and not machine.worker and machine.effort.busy
        doing = roles_of(held) or ("has left" if has_left else "")
        rate = machine.rate if held and details.job.rate else 0
        total, bar = sum(seconds.values()), _bar(seconds, longest)
        rows.append(Row(name, len(held), doing, rate, machine.effort, total, bar))
    return rows


def time_spent(effort: Effort, at_work: bool) -> dict[str, float]:
    """Search that has no outcome yet is running, and was aborted if its worker has left the job."""
    seconds = {name: getattr(effort, name, 0) for name in ACTIVITIES}
    seconds["running" if at_work else "aborted"] += max(
        effort.search - effort.solved - effort.aborted, 0
    )
    return seconds


def _bar(spent: dict[str, float], longest: float) -> str:
    (width, height), x, boxes = _BAR, 0.0, []
    for activity, seconds in spent.items():
        if seconds > 0:
            hint, length = f"{activity}: {duration(seconds)}", width * seconds / longest
            boxes.append(charts.box(x, 0, length, height, activity, hint))
            x += length
    return charts.svg("Time", boxes, _BAR)
