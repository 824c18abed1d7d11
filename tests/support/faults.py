"""A lab of real processes, and the ways in which it can go wrong.

A fault is a generator. It yields the seconds until it is mended, or nothing if it does not apply.
It may then yield again, for its next step.
"""

import os
import re
import signal
import time
from collections import Counter
from contextlib import suppress

import psutil
import redis

from qsat.cluster.protocol.messages import Role
from qsat.cluster.store import keys
from qsat.errors import ClusterError
from tests.support.damage import spoil_formula, spoil_tail
from tests.support.lab import QSAT, child_of, names_in
from tests.support.links import Relay

SITE = """
import os, sys, threading, time

if error := float(os.environ["CLOCK_ERROR"]):
    _time = time.time
    time.time = lambda: _time() + error

def save_often():
    name = "qsat.cluster.worker.runs.lead.saving"
    while not hasattr(saving := sys.modules.get(name), "Publisher"):
        time.sleep(0.5)
    saving.SHORTEST_SECONDS, saving._PAUSE_PER_COST = 0.2, 10

threading.Thread(target=save_often, daemon=True).start()
"""
"""Each process of a machine runs this first. So even a job of seconds saves its state."""
_KINDS = ("machine_", "server_", "message_", "power_", "saved_")
_DISK_IS_FULL = "is full. Jobs go on"


class Machine:
    def __init__(self, lab, link):
        self.lab, self.link = lab, link
        self.start()

    def start(self, clock_error=0):
        url = f"{self.lab.url.partition('@')[0]}@{self.link.address}"
        if not (folder := self.lab.folder / "site").exists():
            folder.mkdir()
            (folder / "sitecustomize.py").write_text(SITE)
        path = os.pathsep.join(filter(None, [str(folder), self.lab.environment.get("PYTHONPATH")]))
        own = {"QSAT_URL": url, "PYTHONPATH": path, "CLOCK_ERROR": str(clock_error)}
        environment = self.lab.environment | own
        flags, program = ["--wait", "--slots", 1, "--nice", 0], [*self.link.prefix, *QSAT]
        self.process = self.lab.start("worker", *flags, program=program, env=environment)

    def signal(self, number):
        os.killpg(self.process.pid, number)


class FaultyLab:
    def __init__(self, lab, rng, link=Relay, machines=3, disk=None):
        """Only a server on a SmallDisk can find it full."""
        self.lab, self.rng, self.rollbacks, self._disk = lab, rng, 0, disk
        self._hits, self._spoiled = Counter(), set()
        self._flags = ["--memory", "200M"] + ([] if link is Relay else ["--bind", "0.0.0.0"])
        self._serve()
        self.machines = [Machine(lab, link(lab.port)) for _ in range(machines)]
        self._healthy, self.server_is_healthy = list(self.machines), True

    def close(self):
        for machine in self.machines:
            machine.link.close()

    def faults(self):
        """By name."""
        return {name: getattr(self, name) for name in vars(FaultyLab) if name.startswith(_KINDS)}

    def hits(self):
        """Of the kinds that might touch nothing: how often writes were lost, or qsat met them."""
        logs = "".join(process.log.read_text() for process in self.lab.processes)
        refused = set(re.findall(r"formula ([0-9a-f]{12})", logs))
        return {**self._hits, "saved_state_damaged": len(self._spoiled & refused)}

    def _serve(self):
        if not self._disk:
            self.lab.serve(*self._flags)
            return
        self.lab.serve(*self._flags, "--data", "disk/data", program=[*self._disk.prefix, *QSAT])
        for copy in self._server_files("*.damaged-*"):
            copy.unlink()

    def _server_files(self, pattern):
        return list((self._disk.path if self._disk else self.lab.folder).rglob(pattern))

    def _on_machines(self, count, harm, seconds, mend):
        if len(self._healthy) < count:
            return
        chosen = self.rng.sample(self._healthy, count)
        for machine in chosen:
            self._healthy.remove(machine)
            harm(machine)
        yield seconds
        for machine in chosen:
            mend(machine)
            self._healthy.append(machine)

    def _kill(self, machine):
        self.lab.kill(machine.process)

    def _long_or_short(self):
        """A lease runs out after 8 s."""
        return self.rng.choice((1, 3, 10))

    def machine_killed(self):
        return self._on_machines(1, self._kill, self.rng.random(), Machine.start)

    def machine_all_killed(self):
        return self._on_machines(len(self._healthy) or 1, self._kill, 0.5, Machine.start)

    def machine_crashed(self):
        return self._on_machines(1, _crash, 2, id)

    def machine_stopped(self):
        def stop(machine):
            machine.process.terminate()
            machine.process.wait(30)

        return self._on_machines(1, stop, 0, Machine.start)

    def machine_frozen(self):
        freeze, wake = (lambda m, n=n: m.signal(n) for n in (signal.SIGSTOP, signal.SIGCONT))
        return self._on_machines(1, freeze, self._long_or_short(), wake)

    def machine_clock_wrong(self):
        hours = self.rng.choice((-7, 5))
        return self._on_machines(1, self._kill, 0, lambda machine: machine.start(3600 * hours))

    def _on_link(self, harm, seconds):
        return self._on_machines(1, lambda m: getattr(m.link, harm)(), seconds, _heal_link)

    def machine_link_stalled(self):
        return self._on_link("stall", self._long_or_short())

    def machine_link_cut(self):
        return self._on_link("cut", 1)

    def machine_link_forgotten(self):
        return self._on_link("forget", 10)

    def _on_server(self, steps):
        if self.server_is_healthy:
            self.server_is_healthy = False
            yield from steps()
            self.server_is_healthy = True

    def server_killed(self):
        def steps():
            self.rollbacks += 1  # Its last writes may not have reached the file.
            self.lab.kill(self.lab.server)
            yield self.rng.choice((0, 2))
            self._serve()

        return self._on_server(steps)

    def _cut_power(self, machines):
        """To the server and these, at one moment. Valkey syncs its log once a second."""
        synced = {log: log.stat().st_size for log in self._server_files("*.incr.aof")}
        time.sleep(self.rng.uniform(0.3, 1))
        processes = [self.lab.server, *(machine.process for machine in machines)]
        for process in processes:
            os.killpg(process.pid, signal.SIGSTOP)
        for process in processes:
            self.lab.kill(process)
        self.rollbacks += 1
        log = max(self._server_files("*.incr.aof"), key=lambda path: path.stat().st_mtime)
        if has_lost := log.stat().st_size > synced.get(log, 0):
            spoil_tail(self.rng, log, synced.get(log, 0))
        for spool in self._server_files("*.spool"):  # Only its last append may not be synced.
            with spool.open("ab") as file:
                file.write(self.rng.randbytes(self.rng.randrange(99)))
        return has_lost

    def server_loses_a_second(self):
        def steps():
            self._cut_power([])
            yield 0
            self._serve()

        return self._on_server(steps)

    def power_cut(self):
        def steps():
            running = [machine for machine in self.machines if machine.process.poll() is None]
            self._hits["power_cut"] += self._cut_power(running)
            for machine in running:
                machine.start()
            yield 0
            self._serve()

        return self._on_server(steps)

    def server_disk_full(self):
        def steps():
            warnings = self.lab.server.log.read_text().count(_DISK_IS_FULL)
            end = time.monotonic() + self.rng.choice((1, 3))
            while time.monotonic() < end:
                self._disk.fill()  # Again and again, since the server gives back its reserve.
                yield 0.1
            self._disk.empty()
            while not self._is_saving():
                assert time.monotonic() < end + 90, "the server does not save again"
                yield 0.1
            has_warned = self.lab.server.log.read_text().count(_DISK_IS_FULL) > warnings
            self._hits["server_disk_full"] += has_warned

        return self._on_server(steps) if self._disk else iter(())

    def _is_saving(self):
        about = self.lab.redis.info("persistence")
        is_whole = not about["aof_rewrite_in_progress"] and not about["aof_rewrite_scheduled"]
        return about["aof_enabled"] and about["aof_last_write_status"] == "ok" and is_whole

    def server_full(self):
        def steps():
            with suppress(redis.OutOfMemoryError):
                while True:
                    self.lab.redis.setbit(f"ballast:{self.rng.random()}", 8 * 2**26, 1)
            yield self._long_or_short()
            self.lab.redis.unlink(*self.lab.redis.keys("ballast:*"))

        return self._on_server(steps)

    def saved_state_damaged(self):
        """A checkpoint or a simplified formula. The lead crashes, so that the next one reads it."""
        if not self.server_is_healthy or not (found := self._lead_that_has_saved()):
            return
        job, machine = found
        _crash(machine)
        job = job.progress()
        if not (digests := sorted(job.own_formulas)):
            return
        if job.checkpoint and self.rng.random() < 0.7:
            digests = [job.checkpoint.formula]
        key = keys.formula(digest := self.rng.choice(digests), job.id)
        if digest[:12] not in self._spoiled and self.lab.redis.exists(key):
            spoil_formula(self.rng, self.lab.redis, key)
            self._spoiled.add(digest[:12])
            yield 0

    def _lead_that_has_saved(self):
        """A job, and the machine of its lead."""
        machines = {name: m for m in self._healthy for name in names_in(m.process.log)[-1:]}
        with suppress(ClusterError):
            places = {info.name: machines.get(info.machine) for info in self.lab.client.workers()}
            for id in self.lab.redis.smembers(keys.ACTIVE):
                details = (job := self.lab.client.job(id.decode())).details(with_samples=False)
                for lease in details.leases if details.job.checkpoint else ():
                    if lease.role is Role.LEAD and places.get(lease.worker):
                        return job, places[lease.worker]
        return None

    def _take_message(self):
        """Out of a list of reports or of tasks."""
        server, deadline = self.lab.redis, time.monotonic() + 0.5
        if not self.server_is_healthy:
            return None
        lists = [keys.JobKeys(job.decode()).reports for job in server.smembers(keys.ACTIVE)]
        lists += [keys.queue(name.decode()) for name in server.smembers(keys.WORKERS)]
        while lists and (left := deadline - time.monotonic()) > 0.01:
            key, message = server.blpop(lists, left) or (None, None)
            if message and b'"kind":"effort"' not in message:
                return key, message
        return None

    def _on_message(self, copies, seconds):
        if taken := self._take_message():
            rollbacks = self.rollbacks
            yield seconds
            if copies and rollbacks == self.rollbacks and self.server_is_healthy:
                self.lab.redis.rpush(taken[0], *[taken[1]] * copies)

    def message_lost(self):
        return self._on_message(0, 0)

    def message_repeated(self):
        return self._on_message(2, 0)

    def message_late(self):
        return self._on_message(1, self.rng.choice((1, 5)))


def _crash(machine):
    with suppress(psutil.NoSuchProcess):
        child_of(machine.process).kill()


def _heal_link(machine):
    machine.link.heal()
