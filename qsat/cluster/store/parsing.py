"""Reads what others have written. A message that is not valid is ignored, with a warning."""

import logging
from collections.abc import Iterable
from typing import TypeVar

from pydantic import ConfigDict, TypeAdapter, ValidationError

from qsat.cluster.protocol.messages import Lease, Report
from qsat.cluster.protocol.workers import WorkerInfo

log = logging.getLogger(__name__)
V = TypeVar("V")

_REPORT: TypeAdapter[Report] = TypeAdapter(Report, config=ConfigDict(defer_build=True))
_HEARTBEAT, _LEASE = TypeAdapter(WorkerInfo), TypeAdapter(Lease)


def parse_reports(texts: Iterable[bytes]) -> list[Report]:
    return [report for text in texts if (report := parse(_REPORT, text))]


def parse_heartbeat(text: bytes | None) -> WorkerInfo | None:
    return parse(_HEARTBEAT, text)


def parse_lease(text: bytes | None) -> Lease | None:
    return parse(_LEASE, text)


def parse(adapter: TypeAdapter[V], text: bytes | None) -> V | None:
    try:
        return None if text is None else adapter.validate_json(text)
    except ValidationError as error:
        log.warning("ignoring a message that is not valid: %s", error.errors()[0]["msg"])
        return None
