"""The real store and policy, against workers that do anything that a lab allows, at random.

The workers here know all models by brute force, so what they report is true. It is also lost,
repeated and late, and two schedulers race.
"""

import itertools
from collections import Counter
from random import Random

import pytest

from qsat.cluster.protocol.messages import Refuted, Satisfied, Split
from qsat.cluster.protocol.packing import pack
from qsat.cluster.protocol.workers import WorkerInfo
from qsat.cluster.scheduler.tick import tick
from qsat.cluster.store import Store, keys
from qsat.cluster.store.workers import JobUpdate
from tests.support import formulas
from tests.support.formulas import ROUNDS

pytestmark = pytest.mark.slow

VARIABLES = 8


class World:
    def __init__(self, lab, stores, seed):
        self.lab, self.stores, self.rng = lab, stores, Random(seed)
        rng, clauses = self.rng, [[VARIABLES, -VARIABLES]]
        self.models = list(map(set, itertools.product(*((v, -v) for v in range(1, VARIABLES + 1)))))
        wanted = rng.choice((0, 0, 1, 1, 3))
        while len(self.models) > wanted:
            clause = formulas.random_clause(rng, VARIABLES, 4)
            if len(left := [model for model in self.models if model & set(clause)]) >= wanted:
                self.models, clauses = left, [*clauses, clause]
        restart_on = rng.choice(("never", "unsat", "aborts", "queue"))
        options = {"strategy": "split", "simplify": False, "restart_base": rng.randint(1, 3)}
        self.job = lab.client.submit(clauses, fresh=True, restart_on=restart_on, **options)
        self.workers = {f"w{number}": {} for number in range(rng.randint(1, 4))}
        self.tasks, self.outbox, self.backup, self.stale = [], [], None, None

    def tick(self):
        tick(self.rng.choice(self.stores), self.tasks.append)

    def take_task(self):
        if self.tasks:
            lease = self.tasks.pop(self.rng.randrange(len(self.tasks))).lease
            self.workers[lease.worker][lease.token] = lease.trail

    def work(self):
        held = self.rng.choice(list(self.workers.values()))
        if not held:
            return
        token, trail = self.rng.choice(list(held.items()))
        del held[token]
        found = [model for model in self.models if model >= set(trail)]
        if len(trail) < self.rng.randint(2, 5):
            cubes = self._cubes(trail)
            kept = held[token] = self.rng.choice(cubes)
            cores = [self._core(c) for c in cubes if self._is_empty(c) and self.rng.random() < 0.3]
            self.outbox.append(Split(token=token, trail=trail, cubes=cubes, cores=cores, kept=kept))
        elif found:
            values = bytes(v in found[0] for v in range(1, VARIABLES + 1))
            self.outbox.append(Satisfied(token=token, packed_model=pack(values)))
        else:
            self.outbox.append(Refuted(token=token, core=self._core(trail)))

    def deliver(self):
        reports, self.outbox = self.outbox, []
        for name, held in self.workers.items():
            update = JobUpdate(tokens=list(held), reports=reports)
            info = WorkerInfo(name=name, slots=1, tokens=tuple(held))
            self.stores[0].workers.sync(info, {self.job.id: update})
            reports = []

    def lose(self):
        del self.outbox[:1]

    def repeat(self):
        self.outbox += self.outbox[:1] * 2

    def reorder(self):
        self.rng.shuffle(self.outbox)

    def expire(self):
        """Its heartbeat runs out, and it works on without knowing."""
        self.lab.redis.delete(keys.worker(self.rng.choice(list(self.workers))))

    def cancel_and_resume(self):
        self.job.cancel()
        self.job.resume()

    def stall_scheduler(self):
        """One that has read the job long ago writes what it made of it."""
        if self.stale:
            self.stores[1].jobs.commit(self.stale, self.stale.ledger.copy())
        self.stale = self.stores[1].jobs.read().jobs.get(self.job.id)

    def roll_back(self):
        """The server restarts with the job as it was at the last call of this."""
        names, server = keys.JobKeys(self.job.id), self.lab.redis
        values, tables = [names.record, names.revision], [names.tree, names.leases]
        if self.backup:
            server.delete(names.reports, *tables)
            server.mset(self.backup[0])
            for key, fields in self.backup[1].items():
                if fields:
                    server.hset(key, mapping=fields)
        strings = dict(zip(values, server.mget(values), strict=True))
        self.backup = strings, {key: server.hgetall(key) for key in tables}

    def check(self):
        if stored := self.stores[0].jobs.read().jobs.get(self.job.id):
            leaves = list(map(set, stored.ledger.tree.open_leaves()))
            assert all(any(leaf <= model for leaf in leaves) for model in self.models)
            open_share = sum(0.5 ** len(leaf) for leaf in leaves)
            assert open_share + stored.ledger.tree.refuted_share() == 1
        return stored

    def _is_empty(self, cube):
        return not any(model >= set(cube) for model in self.models)

    def _core(self, trail):
        shorter = tuple(lit for lit in trail if self.rng.random() < 0.95)
        return shorter if self._is_empty(shorter) else trail

    def _cubes(self, trail):
        cubes = [trail]
        for _ in range(self.rng.randint(1, 3)):
            cube = cubes.pop(self.rng.randrange(len(cubes)))
            variable = self.rng.choice(
                [v for v in range(1, VARIABLES + 1) if not {v, -v} & {*cube}]
            )
            cubes += [(*cube, variable), (*cube, -variable)]
        return cubes


STEPS = {World.tick: 12, World.take_task: 12, World.work: 12, World.deliver: 12}
FAULTS = {
    World.lose: 1,
    World.repeat: 2,
    World.reorder: 2,
    World.expire: 2,
    World.cancel_and_resume: 0.3,
    World.stall_scheduler: 1,
    World.roll_back: 0.5,
}


def test_no_model_is_ever_outside_the_open_subproblems_and_every_job_ends(lab, monkeypatch):
    monkeypatch.setattr("qsat.cluster.scheduler.policy.reports.START_SECONDS", 0.02)
    lab.serve()
    stores, seen = [Store(lab.url), Store(lab.url)], Counter()
    for seed in range(ROUNDS // 8):
        world = World(lab, stores, seed)
        for count in itertools.count():
            assert count < 20_000, f"seed {seed} does not end"
            steps = STEPS | FAULTS if count < 500 else STEPS
            (step,) = world.rng.choices(list(steps), list(steps.values()))
            step(world)
            seen[step] += 1
            if not world.check():
                break
        job = world.job.progress()
        assert job.state == ("sat" if world.models else "unsat"), seed
        seen.update([job.state], restarts=job.restarts)
        for name in world.workers:
            stores[0].workers.leave(name)
    assert not [what for what in ("sat", "unsat", "restarts", *FAULTS) if seen[what] < 3]
