"""The store's atomic steps, on a real server with no worker."""

from array import array

import pytest

from qsat.cluster.protocol.workers import WorkerInfo
from qsat.cluster.scheduler.tick import tick
from qsat.cluster.store import Store, keys, pool
from qsat.cluster.store.workers import JobUpdate
from qsat.cluster.worker.heartbeat import Heartbeat
from qsat.cluster.worker.memory import MemoryBudget
from qsat.cluster.worker.slots import Slots
from qsat.engines.cdcl.exchange import encoded
from qsat.errors import ClusterError
from qsat.formula import Formula
from tests.support.wire import clauses_in

WORKER = WorkerInfo(name="w", slots=1)


@pytest.fixture
def store(lab):
    lab.serve()
    return Store(lab.url)


def test_a_large_formula_is_stored_once_in_chunks(lab, store):
    formula = Formula(3, array("i", [1, -2, 3, 0]) * 200_000)
    for _ in range(2):
        lab.client.submit(formula)
    (key,) = lab.redis.keys("qsat:formula:*")
    assert lab.redis.llen(key) > 3
    assert lab.redis.ttl(key) == -1
    assert Store(lab.url).formulas.get(formula.digest) == formula


def test_a_task_carries_the_hash_and_no_clause(lab, store):
    formula, tasks = Formula.from_clauses([[12345, 54321]]), []
    lab.client.submit(formula)
    store.workers.sync(WORKER, {})
    tick(store, tasks.append)
    (task,) = tasks
    assert task.lease.version.formula == formula.digest
    assert "12345" not in task.model_dump_json()


def test_a_scheduler_with_an_old_view_cannot_undo_a_cancel(lab, store):
    job = lab.client.submit([[1]])
    stale = store.jobs.read().jobs[job.id]
    job.cancel()
    assert not store.jobs.commit(stale, stale.ledger.copy())
    assert job.progress().state == "cancelled"


def test_another_scheduler_reads_back_the_same_ledger(lab, store):
    job = lab.client.submit([[1, 2, 3]], strategy="split")
    store.workers.sync(WORKER, {})
    tick(store, print)
    for change in (
        lambda tree: tree.split((), [(1, 2), (1, -2), (-1,)]),
        lambda tree: tree.close((1,)),
    ):
        stored = store.jobs.read().jobs[job.id]
        ledger = stored.ledger.copy()
        change(ledger.tree)
        assert store.jobs.commit(stored, ledger)
        again = Store(lab.url).jobs.read().jobs[job.id].ledger
        assert (again.job, again.tree.nodes, again.leases) == (
            ledger.job,
            ledger.tree.nodes,
            ledger.leases,
        )


def share(store, job, clauses, cursor="0-0", round_seconds=0):
    update = JobUpdate(clauses=encoded(clauses, 9999), cursor=cursor, round_seconds=round_seconds)
    return store.workers.sync(WORKER, {job: update}).replies[job]


def test_the_pool_drops_duplicates_and_each_reader_has_a_cursor(lab, store):
    job = lab.client.submit([[1]]).id
    share(store, job, [[1, -2], [3]])
    first = share(store, job, [[-2, 1], [4, 5]]).news
    second = share(store, job, [], first.cursor).news
    assert list(map(clauses_in, first.batches)) == [[[-2, 1], [3]]]
    assert list(map(clauses_in, second.batches)) == [[[-2, 1], [4, 5]]]
    assert (second.units, lab.redis.scard(keys.JobKeys(job).clauses(2))) == (1, 2)


def test_the_batches_of_a_round_are_read_as_one(lab, store):
    job = lab.client.submit([[1]]).id
    for variable in (1, 2, 3):
        share(store, job, [[variable, 9]], round_seconds=600)
    lab.redis.delete(keys.JobKeys(job).round)
    share(store, job, [[4, 9]], round_seconds=600)
    batches = share(store, job, []).news.batches
    assert list(map(clauses_in, batches)) == [[[1, 9]], [[2, 9], [3, 9], [4, 9]]]


def test_the_pool_is_bounded_and_a_late_joiner_gets_the_shortest_clauses(lab, store):
    job = lab.client.submit([[1]]).id
    long = [list(range(first, first + 8)) for first in range(1, 2 * pool.capacity(8))]
    share(store, job, [*long, [7], [8], [1, 2], [1, 2, 3]])
    assert lab.redis.scard(keys.JobKeys(job).clauses(8)) == pool.capacity(8)
    assert sorted(clauses_in(store.pool.best(job, 4).batch)) == [[1, 2], [7], [8]]


def test_a_worker_starts_from_the_pool_of_protocol_1_and_fetches_the_units_that_it_missed(
    lab, store
):
    job, tasks = lab.client.submit([[1, 2, 3, 4]]).id, []
    lab.redis.sadd(keys.JobKeys(job).clauses(1), "[-1]")
    store.workers.sync(WORKER, {})
    tick(store, tasks.append)
    slots = Slots(store, "w", 1, 1, MemoryBudget(2**40, 1))
    assert "found a model" in slots.execute(tasks[0])
    (local,), heartbeat = slots.jobs(), Heartbeat(slots)
    heartbeat.send()
    assert local.exchange.units == 1
    share(store, job, [[-2], [-3]])
    lab.redis.delete(keys.JobKeys(job).stream)
    share(store, job, [[3, 4]])
    heartbeat.send()
    assert local.exchange.units == 3


def test_nothing_is_stored_for_a_job_that_has_ended(lab, store):
    job = lab.client.submit([[1]])
    job.cancel()
    before = lab.redis.keys("qsat:job:*")
    assert not share(store, job.id, [[1, 2]]).active
    assert sorted(lab.redis.keys("qsat:job:*")) == sorted(before)


def test_a_nearly_full_server_has_no_room_for_a_version_and_that_is_no_error(lab):
    lab.serve("--memory", "100M")
    lab.redis.setrange("ballast", 80 * 2**20, "x")
    while (memory := lab.redis.info("memory"))["used_memory"] < 0.92 * memory["maxmemory"]:
        lab.redis.set(str(memory["used_memory"]), bytes(500_000))
    assert not Store(lab.url).formulas.offer(Formula.from_clauses([[1]]), "job")
    assert not lab.redis.keys("qsat:upload:*")


def test_data_of_an_unknown_format_is_refused(lab, store):
    assert lab.redis.get(keys.FORMAT) == b"1"
    lab.redis.set(keys.FORMAT, 2)
    with pytest.raises(ClusterError, match="has format 2"):
        Store(lab.url)
