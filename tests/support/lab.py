"""Real qsat processes on loopback, with a config folder of their own."""

import ctypes
import os
import re
import select
import signal
import subprocess
import sys
import time
import urllib.request
from base64 import b64encode
from contextlib import suppress
from pathlib import Path
from random import Random

import psutil
import pytest
import redis

import qsat
from qsat.cluster.network import free_port
from qsat.native.library import cache_folder
from tests.support.formulas import dimacs, random_3sat

ROOT = Path(__file__).parents[2]
SHARED = ROOT.parent / "shared"
WINDOWS = sys.platform == "win32"
UNDER_WINE = WINDOWS and hasattr(ctypes.cdll.ntdll, "wine_get_version")
posix_only = pytest.mark.skipif(WINDOWS, reason="it needs what Windows lacks")
QSAT = [sys.executable, "-m", "qsat"]
ENDLESS = random_3sat(Random(2), 900, ratio=4.8)
"""It has no structure, and no test will see the end of it."""
LONG = random_3sat(Random(1), 430, ratio=4.5)
"""It is split, and takes long enough to be watched."""


def wait_for(condition, seconds=30):
    """Return the first true value of `condition()`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited {seconds} s in vain"
        time.sleep(0.02)
    return value


def model_in(output):
    *literals, end = (
        int(word) for line in output.splitlines() if line[:2] == "v " for word in line.split()[1:]
    )
    assert end == 0
    return literals


def corpus(folder):
    """Each file of a public corpus folder with its answer; the test is skipped without them."""
    if not SHARED.exists():
        pytest.skip("the shared corpus is not beside this checkout")
    rows = (line.split("\t") for line in (SHARED / "corpus/manifest.tsv").read_text().splitlines())
    files = [
        (SHARED / "corpus" / row[0], row[2]) for row in rows if row[0].startswith(f"{folder}/")
    ]
    assert files
    return files


def names_in(log):
    """A machine's name, once for each process of its worker that has joined."""
    return re.findall(r"(\S+) has joined", log.read_text())


def child_of(process):
    return wait_for(lambda: psutil.Process(process.pid).children())[0]


def fetch(port, path, login=None):
    """A page of a server on loopback, or nothing if it gives none."""
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    if login:
        opener.addheaders = [("Authorization", f"Basic {b64encode(login.encode()).decode()}")]
    try:
        return opener.open(f"http://127.0.0.1:{port}{path}", timeout=10).read().decode()
    except OSError:
        return ""


def screen_of(lab, *words, stream, until):
    """Run a command with a stream on a terminal, until it has shown each pattern. Then Ctrl-C."""
    if WINDOWS:
        pytest.skip("Windows has no pseudo-terminals")
    ours, theirs = os.openpty()
    process = lab.start(*words, env=lab.environment | {"TERM": "xterm"}, **{stream: theirs})
    seen = bytearray()

    def has_shown_all():
        if select.select([ours], [], [], 1)[0]:
            seen.extend(os.read(ours, 9999))
        return all(re.search(pattern.encode(), seen) for pattern in until)

    wait_for(has_shown_all)
    process.send_signal(signal.SIGINT)
    process.wait(30)
    return process


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def kill_group(process):
    """Kill a process of `Lab.start`, with all that it has started."""
    if not WINDOWS:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
    elif process.poll() is None:
        with suppress(psutil.NoSuchProcess):
            leader = psutil.Process(process.pid)
            for member in (leader, *leader.children(recursive=True)):
                with suppress(psutil.NoSuchProcess, psutil.AccessDenied):
                    member.kill()
    process.wait()


class Lab:
    def __init__(self, folder):
        self.folder, self.port, self.url = folder, free_port(), None
        self.processes, self.workers = [], []
        self.environment = {
            **os.environ,
            "HOME": str(folder),
            "XDG_CONFIG_HOME": str(folder / "config"),
            "XDG_DATA_HOME": str(folder / "data"),
            "WIN_PD_OVERRIDE_LOCAL_APPDATA": str(folder / "config"),
            "NUMBA_CACHE_DIR": str(cache_folder().parent),
        }

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self.processes:
            kill_group(process)

    def write(self, clauses, name="formula.cnf"):
        path = self.folder / name
        path.write_text(dimacs(clauses))
        return path

    def run(self, *arguments, program=QSAT, **how):
        how = {"env": self.environment, "cwd": self.folder, "text": True, **how}
        done = subprocess.run([*program, *map(str, arguments)], capture_output=True, **how)
        assert "Traceback" not in str(done.stderr)
        return done

    def start(self, *arguments, program=QSAT, **how):
        """Its standard error goes to the file `process.log`."""
        log = self.folder / f"{len(self.processes)}.log"
        with log.open("w") as errors:
            how = {"env": self.environment, "cwd": self.folder, "stderr": errors, **how}
            how.setdefault("stdout", subprocess.PIPE)
            if WINDOWS:  # So that CTRL_BREAK_EVENT reaches it alone.
                how.setdefault("creationflags", subprocess.CREATE_NEW_PROCESS_GROUP)
            command = [*program, *map(str, arguments)]
            process = subprocess.Popen(command, text=True, start_new_session=True, **how)
        process.log = log
        self.processes.append(process)
        return process

    def serve(self, *arguments, **how):
        if WINDOWS:
            pytest.skip("there is no Valkey for Windows")
        alone = [] if "--flower-port" in arguments else ["--no-flower"]
        self.server = self.start("serve", "--port", self.port, *arguments, *alone, **how)
        line = self.server.stdout.readline()
        assert line.startswith("qsat worker --url "), self.server.log.read_text()
        self.use(f"{line.split()[-1].partition('@')[0]}@127.0.0.1:{self.port}")
        return self.server

    def use(self, url):
        self.url, self.client, self.redis = url, qsat.Client(url), redis.Redis.from_url(url)

    def kill(self, process):
        """With all that it has started, as a power cut would."""
        family = psutil.Process(process.pid).children(recursive=True)
        kill_group(process)
        wait_for(lambda: all(map(is_gone, family)))

    def add_workers(self, count=1, slots=1, flags=("--nice", 0)):
        started = [self.start("worker", "--slots", slots, *flags) for _ in range(count)]
        for worker in started:
            wait_for(lambda worker=worker: names_in(worker.log))
            worker.name = names_in(worker.log)[0]
        self.workers += started
        return started

    def submit_endless(self, **options):
        return self.client.submit(ENDLESS, factor=False, **options)

    def busy(self):
        """The names of the workers that are at work."""
        return {worker.machine for worker in self.client.workers() if worker.tokens}

    def process_name(self, worker):
        """That of its leases, keys and queue."""
        (name,) = (info.name for info in self.client.workers() if info.machine == worker.name)
        return name
