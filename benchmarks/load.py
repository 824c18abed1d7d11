"""A simulation: many light workers load a real server with the real protocol.

Each is a few threads that take Celery's messages from its queue, send heartbeats, share as many
clauses as a solver may, obey orders to split, and refute each subproblem after some seconds.
Nothing is solved. The real scheduler runs in this process, and the workers in another.
"""

import argparse
import base64
import itertools
import json
import multiprocessing
import statistics
import threading
import time
from random import Random

import redis

import qsat
from qsat.cluster.broker import celery_app, publish, queue_of
from qsat.cluster.protocol.messages import Effort, Lease, Refuted, Split, Task, WorkerInfo
from qsat.cluster.scheduler.tick import tick
from qsat.cluster.server.valkey import Server
from qsat.cluster.store import Store
from qsat.cluster.store.workers import JobUpdate
from qsat.cluster.worker import heartbeat
from qsat.report.text import table
from qsat.solving import sharing

VARIABLES, CLAUSE_SIZE, SUBPROBLEM_SECONDS = 50_000, 8, 10


class LightWorker:
    def __init__(self, url: str, name: str, job: str) -> None:
        self.store, self.name, self.job, self.random = Store(url), name, job, Random(name)
        self.queue, self.update = redis.Redis.from_url(url, socket_timeout=None), JobUpdate()
        self.due, self.lease, self.ends = threading.Event(), None, 0.0
        for loop in (self.take_tasks, self.listen, self.send_heartbeats):
            threading.Thread(target=loop, daemon=True).start()

    def take_tasks(self) -> None:
        while True:
            _, message = self.queue.brpop(queue_of(self.name).name)
            arguments, *_ = json.loads(base64.b64decode(json.loads(message)["body"]))
            task = Task.model_validate(arguments[0])
            self.ends = time.monotonic() + self.random.expovariate(1 / SUBPROBLEM_SECONDS)
            self.lease = self.store.workers.lease(self.job, task.lease.token)
            self.due.set()

    def listen(self) -> None:
        channel = self.store.channels.for_worker(self.name)
        while True:
            if channel.wait(heartbeat.IDLE_SECONDS):
                self.due.set()

    def send_heartbeats(self) -> None:
        shared = time.monotonic()
        while True:
            update, mine = self.update, self.lease
            update.tokens = [mine.token] if mine else []
            info = WorkerInfo(name=self.name, slots=1, tokens=tuple(update.tokens))
            reply = self.store.workers.sync(info, {self.job: update}).replies[self.job]
            self.update = JobUpdate(cursor=reply.cursor)
            if mine and mine is self.lease:
                self.work(mine, reply.leases[mine.token])
                if (waited := time.monotonic() - shared) >= sharing.interval(reply.solvers):
                    self.share(sharing.allowance(reply.solvers, min(waited, 10)))
                    shared += waited
            self.due.wait(heartbeat.heartbeat_seconds(reply.solvers))
            self.due.clear()

    def work(self, mine: Lease, stored: Lease | None) -> None:
        if stored is None:
            self.lease = None
        elif stored.split_into and stored.trail == mine.trail:
            depth = (stored.split_into - 1).bit_length()
            variables = range(len(mine.trail) + 1, len(mine.trail) + 1 + depth)
            sides = itertools.product(*((v, -v) for v in variables))
            cubes = tuple((*mine.trail, *side) for side in sides)
            split = Split(token=mine.token, trail=mine.trail, cubes=cubes, cores=(), kept=cubes[0])
            self.update.reports.append(split)
            self.lease = mine.model_copy(update={"trail": cubes[0]})
            self.due.set()
        elif time.monotonic() > self.ends and len(mine.trail) > 4:
            self.update.reports.append(Refuted(token=mine.token, core=mine.trail))
            self.lease = None
            self.due.set()

    def share(self, literals: int) -> None:
        drawn = self.random.choices(range(1, VARIABLES), k=literals)
        clauses = [drawn[at : at + CLAUSE_SIZE] for at in range(0, literals, CLAUSE_SIZE)]
        self.update.clauses[self.name] = clauses
        self.update.reports.append(Effort(exported=len(clauses)))


def run_workers(url: str, job: str, count: int) -> None:
    for number in range(count):
        LightWorker(url, f"light-{number}", job)
    threading.Event().wait()


def schedule_for(seconds: float, store: Store) -> list[tuple[float, float]]:
    """Return the wall time and the CPU time of each tick."""
    app, channel, ticks = celery_app(store.url), store.channels.for_scheduler(), []
    end = time.monotonic() + seconds
    while (started := time.monotonic()) < end:
        cpu = time.thread_time()
        pause = tick(store, lambda task: publish(app, task))
        ticks.append((time.monotonic() - started, time.thread_time() - cpu))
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
        schedule_for(args.seconds / 2, store)
        before, ticks, after = meter.info(), schedule_for(args.seconds, store), meter.info()
        busy = job.progress().running
    finally:
        workers.kill()
        server.stop()

    def rate(*names: str) -> float:
        return sum(after[name] - before[name] for name in names) / args.seconds

    wall, cpu = ([1000 * tick[column] for tick in ticks] for column in (0, 1))
    each = 1e3 * args.workers
    figures = {
        "workers with a lease at the end": f"{busy} of {args.workers}",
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
