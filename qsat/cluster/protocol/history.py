"""What is kept of a job's past, for people to look at. All of it is bounded."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

from qsat.cluster.protocol.base import Message
from qsat.cluster.protocol.effort import Effort
from qsat.cluster.protocol.messages import Trail
from qsat.cluster.protocol.workers import machine_name
from qsat.engines.figures import Figures, Gauges, Learning

MOST_SAMPLES, MOST_MACHINES, OUTLINE_DEPTH = 2000, 500, 10
MOST_EVENTS = 100
"""Of each kind, so that machines which come and go push out nothing else."""
OTHER_MACHINES = "others"
_NAMES_PER_EVENT = 3
_LEAST_EVENT_SECONDS, _EVENT_SHARE = 5, 0.005


@dataclass(frozen=True)
class Search(Figures):
    """How a job's search stands. Its glue and size are of what was learned since `counted`."""

    counted: Learning = field(default_factory=Learning)
    heard: float | None = None
    """The job's clock at the last report of any work."""


class Sample(NamedTuple):
    """It is stored as a list, so a new field goes at the end, with a default."""

    seconds: float
    epoch: int
    refuted_share: float
    open: int
    running: int
    conflicts: int
    least_left: float | None
    most_left: float | None
    variables: int | None = None
    clauses: int | None = None
    units: int | None = None
    fewest_false: int | None = None
    imported: int = 0
    imports_used: int = 0
    learning: Learning = Learning()


class EventKind(StrEnum):
    SIMPLIFIED = "simplified"
    STRATEGY = "strategy"
    JOINED = "joined"
    LEFT = "left"


class Event(Message):
    kind: EventKind
    seconds: float
    """On the job's clock."""
    text: str
    machines: int = 0
    names: tuple[str, ...] = ()
    """How many have joined or left at about this time, and the first few of them."""


class Machine(Message):
    """One machine's part in a job, over all of its worker's processes."""

    effort: Effort = Effort()
    qsat: str = ""
    rate: float = 0
    """Conflicts a second, since it had `counted`."""
    counted: int = 0
    worker: str = ""
    """The process that has joined the job, until it leaves the cluster."""


@dataclass
class History:
    machines: dict[str, Machine] = field(default_factory=dict)
    outline: dict[str, bool] = field(default_factory=dict)
    """The top of this epoch's tree, closed parts included: for each path, whether it is closed."""
    samples: list[Sample] = field(default_factory=list)
    """In a ledger, only those that are not stored yet."""
    events: dict[EventKind, tuple[Event, ...]] = field(default_factory=dict)
    reported: list[Gauges | None] = field(default_factory=list)
    """In a ledger, one for each effort that this tick has taken in."""

    def copy(self) -> "History":
        return History(dict(self.machines), dict(self.outline), events=dict(self.events))

    def machine_of(self, worker: str) -> str:
        name = machine_name(worker)
        return (
            name if name in self.machines or len(self.machines) < MOST_MACHINES else OTHER_MACHINES
        )

    @property
    def timeline(self) -> list[Event]:
        """Oldest first."""
        events = (event for own in self.events.values() for event in own)
        return sorted(events, key=lambda event: event.seconds)

    def note_change(self, kind: EventKind, seconds: float, text: str) -> None:
        """Unless the last event of this kind says the same."""
        earlier = self.events.get(kind, ())
        if not earlier or earlier[-1].text != text:
            self._append(earlier, Event(kind=kind, seconds=seconds, text=text))

    def note_joined(self, worker: str, seconds: float) -> None:
        self._note_machine(EventKind.JOINED, seconds, self.machine_of(worker), worker)

    def note_left(self, name: str, seconds: float) -> None:
        self._note_machine(EventKind.LEFT, seconds, name, "")

    def note_all_left(self, seconds: float) -> None:
        for name in [name for name, machine in sorted(self.machines.items()) if machine.worker]:
            self.note_left(name, seconds)

    def _note_machine(self, kind: EventKind, seconds: float, name: str, worker: str) -> None:
        """Machines that come or go together make one event."""
        machine = self.machines.get(name) or Machine()
        self.machines[name] = machine.model_copy(update={"worker": worker})
        earlier, names, machines = self.events.get(kind, ()), [name], 1
        since = seconds - max(_LEAST_EVENT_SECONDS, _EVENT_SHARE * seconds)
        if earlier and earlier[-1].seconds > since and name not in earlier[-1].names:
            earlier, last = earlier[:-1], earlier[-1]
            seconds, machines = last.seconds, last.machines + 1
            names = [*last.names, name][:_NAMES_PER_EVENT]
        text = f"{_listed(names, machines)} {kind}"
        event = Event(kind=kind, seconds=seconds, text=text, machines=machines, names=tuple(names))
        self._append(earlier, event)

    def _append(self, earlier: tuple[Event, ...], event: Event) -> None:
        self.events[event.kind] = (*earlier, event)[-MOST_EVENTS:]


def _listed(names: list[str], total: int) -> str:
    *others, last = [*names, f"{total - len(names):,} more"] if total > len(names) else names
    return f"{', '.join(others)} and {last}" if others else last


def path_of(trail: Trail) -> str:
    """Its place in the outline: 0 for each true literal, and 1 for each false one."""
    return "".join("01"[lit < 0] for lit in trail[:OUTLINE_DEPTH])
