"""Runs `qsat submit` on formulas whose answer is known, while faults come at random."""

import re
import signal
import time
from collections import Counter
from contextlib import suppress

import redis

from qsat.errors import ClusterError
from tests.support import formulas
from tests.support.lab import model_in

PATIENCE_SECONDS = 180
"""A job that takes longer has hung."""
_UNSTRUCTURED = ["--no-symmetry", "--no-parity", "--no-counting"]
"""Each of these methods would decide one of the kinds before any fault came."""
_STRATEGIES = [
    ["--strategy", "auto"],
    ["--strategy", "portfolio"],
    ["--strategy", "split", "--resplit-after", 0.3],
    ["--strategy", "split", "--split-by", "activity", "--resplit-after", 0.5],
    ["--strategy", "split", "--resplit-after", 0.3, "--restart-on", "unsat", "--restart-base", 6],
]


def draw_formula(rng, kind, strategy, small):
    if kind == "pigeonhole":  # Splitting does not suit it: one more hole takes it minutes.
        return formulas.pigeonhole(9 if "split" in strategy else 11 - small)
    variables = rng.randint(160, 180) - 15 * small
    return formulas.needle(rng, variables, satisfiable=kind == "one model")


class Chaos:
    def __init__(self, faulty, pause, small=False, most_per_job=8):
        """`small` formulas have proofs that the outside checker can finish."""
        self._small, self._most_per_job = small, most_per_job
        self.faulty, self.lab, self.rng, self._pause = faulty, faulty.lab, faulty.rng, pause
        self.injected, self.jobs, self._mending = Counter(), Counter(), []

    def run_job(self, kind, *flags):
        """Raise unless it ends in time, with the right answer. Return the formula's file.

        Only a full disk may cost a job its proof. Then it returns None.
        """
        self.wait_for_server()  # A new `submit` would rightly be refused.
        strategy = self.rng.choice(_STRATEGIES)
        clauses = draw_formula(self.rng, kind, strategy, self._small)
        path, flags = self.lab.write(clauses), list(flags)
        self._client = self.lab.start("submit", path, "--fresh", *_UNSTRUCTURED, *strategy, *flags)
        self._flags, self._refuted, self._started = flags, (0, 0, 0.0), time.monotonic()
        due, enough = self._started, self.injected.total() + self._most_per_job
        while self._client.poll() is None:
            assert time.monotonic() < self._started + PATIENCE_SECONDS, f"{strategy} hangs"
            self.mend(time.monotonic())
            at_work = (job := self._state()) and job.running and job.effort.search
            if at_work and time.monotonic() >= due and self.injected.total() < enough:
                self._inject()
                due = time.monotonic() + self.rng.expovariate(1 / self._pause)
            self._check_progress()
            time.sleep(0.05)
        output, code = self._client.communicate()[0], self._client.returncode
        log = self._client.log.read_text()
        if kind != "one model" and re.search("the answer is UNSAT.*No space left", log):
            self.jobs[f"{kind}, proof lost to the full disk"] += 1
            return None
        assert code == (10 if kind == "one model" else 20), log
        assert code == 20 or formulas.satisfies(model_in(output), clauses)
        self.jobs[f"{kind}, verified" if "verified: the proof holds" in log else kind] += 1
        return path

    def wait_for_server(self):
        while not self.faulty.server_is_healthy:
            time.sleep(0.05)
            self.mend(time.monotonic())

    def mend(self, now):
        for entry in [entry for entry in self._mending if entry[0] <= now]:
            self._mending.remove(entry)
            if (seconds := next(entry[1], None)) is not None:
                self._mending.append((time.monotonic() + seconds, entry[1]))

    def _inject(self):
        """The kinds that have come least often are tried first."""
        faults = {**self.faulty.faults(), "terminal_closed": self._close_terminal}
        for name in sorted(faults, key=lambda name: self.injected[name] + 2 * self.rng.random()):
            with suppress(redis.ConnectionError):
                if (seconds := next(steps := faults[name](), None)) is not None:
                    self.injected[name] += 1
                    self._mending.append((time.monotonic() + seconds, steps))
                    return

    def _close_terminal(self):
        """Only once the job is surely on disk, since `result` has no formula to submit again."""
        job = self._job()
        if time.monotonic() - self._started > 4 and self._state() and self._client.poll() is None:
            self._client.send_signal(signal.SIGHUP)
            self._client.wait(30)
            self._client = self.lab.start("result", job, "--wait", *self._flags)
            while not self._job() and self._client.poll() is None:
                time.sleep(0.02)
            yield 0

    def _job(self):
        lines = self._client.log.read_text().splitlines()
        return next((line.split()[2] for line in lines if line.startswith("c job ")), None)

    def _state(self):
        with suppress(ClusterError):
            return self._job() and self.lab.client.job(self._job()).progress()
        return None

    def _check_progress(self):
        """What is refuted stays so, but for a global restart or a server that loses writes."""
        if job := self._state():
            refuted = self.faulty.rollbacks, job.epoch, round(job.refuted_share, 9)
            assert refuted >= self._refuted, "a finished subproblem is lost"
            self._refuted = refuted
