"""A lab of real processes, and the ways in which it can go wrong.

A fault is a generator. It yields the seconds until it is mended, or nothing if it does not apply.
"""

import os
import signal
import time
from contextlib import suppress

import psutil
import redis

from qsat.cluster.store import keys
from tests.support.lab import QSAT, child_of
from tests.support.links import Relay

WRONG_CLOCK = """
import os, time
_time = time.time
time.time = lambda: _time() + float(os.environ["CLOCK_ERROR"])
"""


class Machine:
    def __init__(self, lab, link):
        self.lab, self.link = lab, link
        self.start()

    def start(self, clock_error=0):
        url = f"{self.lab.url.partition('@')[0]}@{self.link.address}"
        environment = {**self.lab.environment, "QSAT_URL": url}
        if clock_error:
            (folder := self.lab.folder / "clock").mkdir(exist_ok=True)
            (folder / "sitecustomize.py").write_text(WRONG_CLOCK)
            path = os.pathsep.join(filter(None, [str(folder), environment.get("PYTHONPATH")]))
            environment |= {"PYTHONPATH": path, "CLOCK_ERROR": str(clock_error)}
        flags, program = ["--wait", "--slots", 1, "--nice", 0], [*self.link.prefix, *QSAT]
        self.process = self.lab.start("worker", *flags, program=program, env=environment)

    def signal(self, number):
        os.killpg(self.process.pid, number)


class FaultyLab:
    def __init__(self, lab, rng, link=Relay, machines=3):
        self.lab, self.rng, self.rollbacks = lab, rng, 0
        self._flags = ["--memory", "200M"] + ([] if link is Relay else ["--bind", "0.0.0.0"])
        self._serve()
        self.machines = [Machine(lab, link(lab.port)) for _ in range(machines)]
        self._healthy, self.server_is_healthy = list(self.machines), True

    def close(self):
        for machine in self.machines:
            machine.link.close()

    def faults(self):
        """By name."""
        names = [n for n in vars(FaultyLab) if n.startswith(("machine_", "server_", "message_"))]
        return {name: getattr(self, name) for name in names}

    def _serve(self):
        self.lab.serve(*self._flags)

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
        def crash(machine):
            with suppress(psutil.NoSuchProcess):
                child_of(machine.process).kill()

        return self._on_machines(1, crash, 2, id)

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

    def server_loses_a_second(self):
        def steps():
            log = max(self.lab.folder.rglob("*.incr.aof"), key=lambda path: path.stat().st_mtime)
            size = log.stat().st_size
            time.sleep(1)
            self.lab.kill(self.lab.server)
            self.rollbacks += 1
            with suppress(FileNotFoundError):
                os.truncate(log, size)
            yield 0
            self._serve()

        return self._on_server(steps)

    def server_full(self):
        def steps():
            with suppress(redis.OutOfMemoryError):
                while True:
                    self.lab.redis.setbit(f"ballast:{self.rng.random()}", 8 * 2**26, 1)
            yield self._long_or_short()
            self.lab.redis.unlink(*self.lab.redis.keys("ballast:*"))

        return self._on_server(steps)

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


def _heal_link(machine):
    machine.link.heal()
