"""A simulation: many light workers load a real server with the real protocol.

Each takes Celery's messages from its queue, sends heartbeats, shares as much as a worker may, obeys
orders to split, and refutes each subproblem after some seconds. Nothing is solved. The real
scheduler runs in this process, and all the workers take turns on one thread of another.
"""

import argparse
import base64
import heapq
import itertools
import json
import multiprocessing
import statistics
import time
from random import Random

import redis

import qsat
from qsat.cluster.broker import celery_app, publish
from qsat.cluster.protocol.effort import Effort
from qsat.cluster.protocol.messages import Lease, Refuted, Report, Split, Task
from qsat.cluster.protocol.workers import WorkerInfo
from qsat.cluster.scheduler.tick import tick
from qsat.cluster.server.valkey import Server
from qsat.cluster.store import Store, keys
from qsat.cluster.store.workers import JobUpdate
from qsat.cluster.worker.pacing import Pacing
from qsat.engines.cdcl.exchange import encoded
from qsat.report.text import table

VARIABLES, SUBPROBLEM_SECONDS = 50_000, 10
CLAUSE_SIZES = range(4, 21)
AGE_SECONDS = 600
"""The workers behave as in a job of this age."""


class LightWorker:
    def __init__(self, store: Store, server: redis.Redis, name: str, job: str, count: int) -> None:
        self.store, self.server, self.name, self.job = store, server, name, job
        self.random, self.update = Random(name), JobUpdate()
        self.lease: Lease | None = None
        self.ends, self.shared = 0.0, time.monotonic()
        self.pacing = Pacing(time.monotonic, count, AGE_SECONDS)

    def call(self, clauses: list[bytes]) -> float:
        """One heartbeat. Return the seconds until the next."""
        update, mine = self.update, self.lease
        update.tokens = [mine.token] if mine else []
        if mine:
            self.share(clauses)
        info = WorkerInfo(name=self.name, slots=1, tokens=tuple(update.tokens))
        synced = self.store.workers.sync(info, {self.job: update})
        reply = synced.replies[self.job]
        self.update = JobUpdate(cursor=reply.news.cursor, round_seconds=self.pacing.round_seconds)
        if mine and (report := self.work(mine, reply.leases[mine.token])):
            self.update.reports.append(report)
            return 0
        if synced.queued and not self.lease:
            self.take_task()
        return self.pacing.heartbeat_seconds

    def take_task(self) -> None:
        message = json.loads(self.server.rpop(keys.queue(self.name)))
        (task,), *_ = json.loads(base64.b64decode(message["body"]))
        self.lease = self.store.workers.lease(self.job, Task.model_validate(task).lease.token)
        self.ends = time.monotonic() + self.random.expovariate(1 / SUBPROBLEM_SECONDS)

    def work(self, mine: Lease, stored: Lease | None) -> Report | None:
        if stored is None:
            self.lease = None
        elif stored.split_into and stored.trail == mine.trail:
            depth = (stored.split_into - 1).bit_length()
            variables = range(len(mine.trail) + 1, len(mine.trail) + 1 + depth)
            sides = itertools.product(*((v, -v) for v in variables))
            cubes = tuple((*mine.trail, *side) for side in sides)
            self.lease = mine.model_copy(update={"trail": cubes[0]})
            return Split(token=mine.token, trail=mine.trail, cubes=cubes, cores=(), kept=cubes[0])
        elif time.monotonic() > self.ends and len(mine.trail) > 4:
            self.lease = None
            return Refuted(token=mine.token, core=mine.trail)
        return None

    def share(self, clauses: list[bytes]) -> None:
        seconds, self.shared = min(time.monotonic() - self.shared, 1), time.monotonic()
        literals = self.pacing.literals_per_second / self.pacing.workers * seconds
        count = int(literals / statistics.fmean(CLAUSE_SIZES) + self.random.random())
        self.update.clauses = b"".join(self.random.choices(clauses, k=count))
        if self.pacing.is_effort_due():
            self.update.reports.append(Effort(worker=self.name, conflicts=1, exported=count))


def run_workers(url: str, job: str, count: int) -> None:
    store, server, random = Store(url), redis.Redis.from_url(url), Random(0)
    drawn = [random.sample(range(1, VARIABLES), random.choice(CLAUSE_SIZES)) for _ in range(40_000)]
    clauses = [clause + b"\0" for clause in encoded(drawn, VARIABLES).split(b"\0")[:-1]]
    workers = [LightWorker(store, server, f"light{n}-0", job, count) for n in range(count)]
    due = [(0.0, number) for number in range(count)]
    while True:
        when, number = heapq.heappop(due)
        time.sleep(max(when - time.monotonic(), 0))
        pause = workers[number].call(clauses)
        heapq.heappush(due, (time.monotonic() + pause, number))


def schedule_for(seconds: float, store: Store, job: qsat.JobHandle) -> list[tuple[float, ...]]:
    """For each tick: its wall time, its CPU time, and the slots at work after it."""
    app, channel, ticks = celery_app(store.url), store.channels.for_scheduler(), []
    end = time.monotonic() + seconds
    while (started := time.monotonic()) < end:
        cpu = time.thread_time()
        pause = tick(store, lambda task: publish(app, task))
        ticks.append((time.monotonic() - started, time.thread_time() - cpu, job.progress().running))
        channel.wait(pause)
    return ticks


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--workers", type=int, default=256)
    parser.add_argument("--seconds", type=float, default=30, help="measured, after half as long")
    args = parser.parse_args()
    server = Server()
    server.wait_until_ready()
    job = qsat.Client(server.url).submit([[VARIABLES]], strategy="split", simplify=False)
    spawn = multiprocessing.get_context("spawn")
    workers = spawn.Process(target=run_workers, args=(server.url, job.id, args.workers))
    try:
        workers.start()
        store, meter = Store(server.url), redis.Redis.from_url(server.url)
        schedule_for(args.seconds / 2, store, job)
        before, ticks, after = meter.info(), schedule_for(args.seconds, store, job), meter.info()
    finally:
        workers.kill()
        server.stop()

    def rate(*names: str) -> float:
        return sum(after[name] - before[name] for name in names) / args.seconds

    wall, cpu = ([1000 * t[column] for t in ticks] for column in (0, 1))
    each = 1e3 * args.workers
    figures = {
        "workers with a lease, median": f"{statistics.median(t[2] for t in ticks):.0f}",
        "server CPU": f"{rate('used_cpu_sys', 'used_cpu_user'):.0%} of a core",
        "server memory at the start": f"{before['used_memory'] / 1e6:.0f} MB",
        "server memory at the end": f"{after['used_memory'] / 1e6:.0f} MB",
        "traffic from each worker": f"{rate('total_net_input_bytes') / each:.1f} kB/s",
        "traffic to each worker": f"{rate('total_net_output_bytes') / each:.1f} kB/s",
        "scheduler tick, median CPU": f"{statistics.median(cpu):.1f} ms",
        "scheduler tick, median": f"{statistics.median(wall):.1f} ms",
        "scheduler tick, 99th percentile": f"{statistics.quantiles(wall, n=100)[-1]:.1f} ms",
    }
    print(table(list(figures.items())))


if __name__ == "__main__":
    main()
