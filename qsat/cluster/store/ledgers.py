"""How the parts of a ledger lie in Redis."""

import json
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any, TypeVar

from pydantic import ConfigDict, TypeAdapter, ValidationError

from qsat.cluster.protocol.history import MOST_SAMPLES, Event, History, Machine, Sample
from qsat.cluster.protocol.job import Job, JobState, Ledger, ending
from qsat.cluster.protocol.messages import Lease, Trail
from qsat.cluster.protocol.tree import Node, Tree
from qsat.cluster.store import keys
from qsat.cluster.store.connection import Redis
from qsat.cluster.store.parsing import parse, parse_lease
from qsat.errors import ClusterError

K = TypeVar("K")
V = TypeVar("V")

_ON_FIRST_USE = ConfigDict(defer_build=True)
_TRAIL: TypeAdapter[Trail] = TypeAdapter(Trail, config=_ON_FIRST_USE)
_SAMPLE = TypeAdapter(Sample, config=_ON_FIRST_USE)
_MACHINE = TypeAdapter(Machine)
_EVENTS = TypeAdapter(tuple[Event, ...], config=_ON_FIRST_USE)
_NODE = TypeAdapter(Node, config=_ON_FIRST_USE)


def read_work(
    job: str, nodes: dict[bytes, bytes], leases: list[bytes]
) -> tuple[Tree, dict[str, Lease]]:
    try:
        tree = Tree({_TRAIL.validate_json(t): _NODE.validate_json(n) for t, n in nodes.items()})
    except ValidationError:
        raise ClusterError(f"the stored work of job {job} is damaged") from None
    return tree, {lease.token: lease for lease in map(parse_lease, leases) if lease}


def write(pipeline: Redis, old: Ledger, new: Ledger) -> None:
    """All but its record: only what has changed."""
    names = keys.JobKeys(new.job.id)
    _write_work(pipeline, old, new)
    _write_history(pipeline, names, old.history, new.history)
    if new.packed_model is not None:
        pipeline.set(names.model, new.packed_model)
    if not new.job.active:
        _write_end(pipeline, old, new)
    elif not old.job.active:
        pipeline.sadd(keys.ACTIVE, new.job.id).publish(keys.SCHEDULER_CHANNEL, "")
    elif new.job.call != old.job.call:
        pipeline.publish(names.channel, "").publish(keys.SCHEDULER_CHANNEL, "")


def failed_record(text: bytes | None, reason: str, now: float) -> str | None:
    """Ends a job without understanding it, so that a qsat that knows more still reads the rest."""
    with suppress(ValueError):
        record = json.loads(text or b"")
        if isinstance(record, dict) and record.get("ended") is None:
            return json.dumps(record | ending(JobState.FAILED, now, reason))
    return None


def work_keys(job: Job) -> list[str]:
    """What a job needs only in order to go on."""
    return [*keys.JobKeys(job.id).work, *_own_formulas(job)]


def _write_end(pipeline: Redis, old: Ledger, new: Ledger) -> None:
    """A job without an answer keeps its tree and its clauses, until it is swept."""
    job, names = new.job, keys.JobKeys(new.job.id)
    pipeline.srem(keys.ACTIVE, job.id)
    if job.answered and old.job.active and not job.call:  # A call's answer is not the formula's.
        pipeline.hset(keys.ANSWERS, job.original.formula, job.id)
    if job.answered or job.swept:
        pipeline.unlink(*work_keys(job))
    if job.state is JobState.SAT or job.swept:
        pipeline.unlink(*names.all_of_proof).srem(keys.PROOFS, job.id)
    pipeline.publish(names.channel, "").publish(keys.SCHEDULER_CHANNEL, "")


def _write_work(pipeline: Redis, old: Ledger, new: Ledger) -> None:
    names = keys.JobKeys(new.job.id)
    _write_changes(
        pipeline, names.tree, old.tree.nodes, new.tree.nodes, _TRAIL.dump_json, _NODE.dump_json
    )
    _write_changes(pipeline, names.leases, old.leases, new.leases, str, Lease.model_dump_json)
    for worker in {
        lease.worker for token, lease in old.leases.items() if new.leases.get(token) != lease
    }:
        pipeline.publish(keys.worker_channel(worker), "")
    before, after = _own_formulas(old.job), _own_formulas(new.job)
    for key in after - before:
        pipeline.persist(key)
    for key in before - after:
        pipeline.expire(key, 60)  # A worker may be reading it.


def _write_history(pipeline: Redis, names: keys.JobKeys, old: History, new: History) -> None:
    _write_changes(pipeline, names.machines, old.machines, new.machines, str, _MACHINE.dump_json)
    _write_changes(pipeline, names.outline, old.outline, new.outline, str, int)
    _write_changes(pipeline, names.events, old.events, new.events, str, _EVENTS.dump_json)
    if new.samples:
        pipeline.rpush(names.samples, *map(_SAMPLE.dump_json, new.samples))
        pipeline.ltrim(names.samples, -MOST_SAMPLES, -1)


def ask_history(pipeline: Redis, names: keys.JobKeys) -> Redis:
    return pipeline.hgetall(names.machines).hgetall(names.outline).hgetall(names.events)


def read_history(
    machines: dict[bytes, bytes],
    outline: dict[bytes, bytes],
    events: dict[bytes, bytes],
    samples: Sequence[bytes] = (),
) -> History:
    return History(
        {
            name.decode(): found
            for name, text in machines.items()
            if (found := parse(_MACHINE, text))
        },
        {
            path.decode(): closed == b"1"
            for path, closed in outline.items()
            if not path.strip(b"01")
        },
        [sample for text in samples if (sample := parse(_SAMPLE, text))],
        {own[0].kind: own for text in events.values() if (own := parse(_EVENTS, text))},
    )


def _write_changes(
    pipeline: Redis,
    key: str,
    old: Mapping[K, V],
    new: Mapping[K, V],
    field_of: Callable[[K], Any],
    text_of: Callable[[V], Any],
) -> None:
    if old == new:
        return
    if gone := old.keys() - new.keys():
        pipeline.hdel(key, *map(field_of, gone))
    if changed := {field_of(k): text_of(value) for k, value in new.items() if old.get(k) != value}:
        pipeline.hset(key, mapping=changed)


def _own_formulas(job: Job) -> set[str]:
    return {keys.formula(digest, job.id) for digest in job.own_formulas}
