"""The Pythons of other platforms, which QSAT_TEST_PYTHONS lists as PATH lists folders."""

import os
import subprocess
import threading
from dataclasses import dataclass

import pytest

from tests.support.lab import names_in, wait_for

VARIABLE = "QSAT_TEST_PYTHONS"
_COMPILE_SECONDS = 1800


@dataclass(frozen=True)
class OtherPython:
    """Its standard streams are all pipes, because Wine takes no file for one."""

    path: str

    def python(self, lab, *arguments, **how):
        return lab.run(
            *arguments, program=[self.path], env=_environment(lab), **{"input": "", **how}
        )

    def qsat(self, lab, *arguments, **how):
        return self.python(lab, "-m", "qsat", *arguments, **how)

    def add_worker(self, lab):
        words = "-m", "qsat", "worker", "--slots", 1, "--nice", 0
        pipes = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE}
        worker = lab.start(*words, program=[self.path], env=_environment(lab), **pipes)
        threading.Thread(target=_keep_log, args=[worker], daemon=True).start()
        wait_for(lambda: names_in(worker.log) or worker.poll() is not None, _COMPILE_SECONDS)
        assert worker.poll() is None, worker.log.read_text()
        worker.name = names_in(worker.log)[0]
        return worker


def _environment(lab):
    return lab.environment | {"QSAT_URL": lab.url or ""}


def _keep_log(process):
    with process.log.open("w", buffering=1) as log:
        log.writelines(process.stderr)


OTHERS = [OtherPython(path) for path in os.environ.get(VARIABLE, "").split(os.pathsep) if path]
with_others = [
    pytest.mark.skipif(not OTHERS, reason=f"{VARIABLE} names no other Python"),
    pytest.mark.slow,
    pytest.mark.timeout(2 * _COMPILE_SECONDS),
]
each_other = pytest.mark.parametrize("other", OTHERS, ids=lambda other: other.path)
