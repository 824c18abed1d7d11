"""Which ports and latches of one circuit correspond to which of another."""

import logging
from dataclasses import dataclass
from typing import Self

from qsat.circuit.netlist import Netlist, Port
from qsat.errors import QsatError

log = logging.getLogger(__name__)

_NAMES_SHOWN = 8


@dataclass(frozen=True)
class Match:
    inputs: list[int]
    """For each input of the second circuit, its position in the first."""
    results: list[int]
    """For each output and bad state of the first circuit, its position in the second."""
    our_starts: dict[str, str]
    """For each latch of the first that has no reset value, what its first value is called."""
    their_starts: dict[str, str]
    """The same for the second. Latches that correspond start with one value."""

    @classmethod
    def of(cls, one: Netlist, other: Netlist, by_position: bool) -> Self:
        by_position = by_position or not (one.has_names or other.has_names)
        return cls(
            _positions("inputs", (other, other.inputs), (one, one.inputs), by_position),
            _positions("outputs", (one, one.results), (other, other.results), by_position),
            *_starts(one, other, by_position),
        )

    @property
    def lone_starts(self) -> list[str]:
        return sorted(set(self.our_starts.values()) ^ set(self.their_starts.values()))


def some(names: list[str]) -> str:
    more = f" and {len(names) - _NAMES_SHOWN} more" if len(names) > _NAMES_SHOWN else ""
    return ", ".join(names[:_NAMES_SHOWN]) + more


def _positions(
    side: str, of: tuple[Netlist, list[Port]], among: tuple[Netlist, list[Port]], by_position: bool
) -> list[int]:
    (one, ours), (other, theirs) = of, among
    if by_position:
        if len(ours) != len(theirs):
            raise QsatError(f"{one.name} has {len(ours)} {side}, and {other.name} {len(theirs)}")
        return list(range(len(ours)))
    positions = {port.name: position for position, port in enumerate(theirs)}
    if lone := sorted({port.name for port in ours} ^ positions.keys()):
        unnamed = "".join(f"{x.name} has no names, and " for x in (one, other) if not x.has_names)
        hint = f"{unnamed}--by-position matches them by their order"
        raise QsatError(f"these {side} are in only one of the circuits: {some(lone)}; {hint}")
    return [positions[port.name] for port in ours]


def _starts(
    one: Netlist, other: Netlist, by_position: bool
) -> tuple[dict[str, str], dict[str, str]]:
    ours, theirs = ([x.name for x in side.latches if x.initial is None] for side in (one, other))
    if by_position:
        twins = dict(zip(theirs, ours, strict=True)) if len(ours) == len(theirs) else {}
    else:
        twins = {name: name for name in set(ours).intersection(theirs)}
    if shared := set(twins.values()):
        log.info("these have no reset value, and start alike in both: %s", some(sorted(shared)))
    return (
        {name: name if name in shared else _lone("A", name, shared) for name in ours},
        {name: twins.get(name) or _lone("B", name, shared) for name in theirs},
    )


def _lone(circuit: str, latch: str, taken: set[str]) -> str:
    """A hierarchical name may start with `A.` or `B.` by itself."""
    name = f"{circuit}.{latch}"
    return _lone(circuit, name, taken) if name in taken else name
