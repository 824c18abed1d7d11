"""Each machine's part in one job, as the rows of a table."""

from dataclasses import dataclass

from qsat.cluster.protocol.effort import Effort
from qsat.cluster.protocol.progress import Details
from qsat.report.jobs import has_tree
from qsat.report.machines import leases_by_machine, roles_of
from qsat.report.text import duration
from qsat.report.web import charts

_OUTCOMES = ("solved", "aborted", "running")
_OTHER_ACTIVITIES = ("split", "load", "exchange", "idle")
_BAR = 300, 14


@dataclass(frozen=True)
class Row:
    name: str
    slots: int
    doing: str
    rate: float
    effort: Effort
    spent: dict[str, float]
    bar: str
    """Those seconds, as SVG."""


def contributions(details: Details) -> list[Row]:
    leases, machines = leases_by_machine(details), details.history.machines
    has_split = has_tree(details.job) or bool(details.job.earlier_tree_seconds)
    spent = {
        name: time_spent(machine.effort, name in leases, by_outcome=has_split)
        for name, machine in machines.items()
    }
    longest = max((sum(row.values()) for row in spent.values()), default=0)
    rows = []
    for name, machine in sorted(machines.items()):
        held, seconds = leases.get(name, []), spent[name]
        has_left = details.job.active and not machine.worker and machine.effort.busy
        doing = roles_of(held) or ("has left" if has_left else "")
        rate = machine.rate if held and details.job.rate else 0
        bar = _bar(seconds, longest)
        rows.append(Row(name, len(held), doing, rate, machine.effort, seconds, bar))
    return rows


def time_spent(effort: Effort, at_work: bool, by_outcome: bool = True) -> dict[str, float]:
    """Search that has no outcome yet is running, and was aborted if its worker has left the job.

    Outcomes tell nothing about a portfolio, in which all solvers but one are always aborted.
    """
    search = {"search": effort.search}
    if by_outcome:
        search = {name: getattr(effort, name, 0) for name in _OUTCOMES}
        undecided = max(effort.search - effort.solved - effort.aborted, 0)
        search["running" if at_work else "aborted"] += undecided
    return search | {name: getattr(effort, name) for name in _OTHER_ACTIVITIES}


def _bar(spent: dict[str, float], longest: float) -> str:
    (width, height), x, boxes = _BAR, 0.0, []
    for activity, seconds in spent.items():
        if seconds > 0:
            hint, length = f"{activity}: {duration(seconds)}", width * seconds / longest
            boxes.append(charts.box(x, 0, length, height, activity, hint))
            x += length
    return charts.svg("Time", boxes, _BAR)
