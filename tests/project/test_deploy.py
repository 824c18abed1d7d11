"""The files in deploy/ and docker/, as far as they can be checked without their platforms."""

import plistlib
import re
import shlex
import sys
from pathlib import Path
from urllib.parse import urlsplit

import psutil
import pytest
import yaml

from qsat.cli.main import build_parser
from tests.support.lab import ROOT, wait_for

DEPLOY, PROGRAM = ROOT / "deploy", Path(sys.executable).with_name("qsat")


def commands():
    for unit in DEPLOY.glob("*.service"):
        yield re.search(r"ExecStart=\S+ (.*)", unit.read_text())[1].split()
    agent = plistlib.loads((DEPLOY / "qsat.worker.plist").read_bytes())
    yield shlex.split(agent["ProgramArguments"][-1])[2:-1]
    yield re.search(r'-Argument "(.*)"', (DEPLOY / "qsat-worker-task.ps1").read_text())[1].split()
    for service in yaml.safe_load((ROOT / "docker/compose.yaml").read_text())["services"].values():
        yield [re.sub(r"\$\{\w+:-(.*)\}", r"\1", word) for word in service["command"]]


@pytest.mark.parametrize("words", sorted(commands()), ids=" ".join)
def test_each_file_runs_a_command_that_exists(words):
    assert build_parser(words[0]).parse_args(words).command in ("worker", "serve", "flower")


def test_the_slurm_script_keeps_to_its_allocation(lab):
    lab.serve()
    lab.environment |= {"QSAT": PROGRAM, "SLURM_CPUS_PER_TASK": "3", "SLURM_MEM_PER_NODE": "2000"}
    job = lab.start(program=[DEPLOY / "qsat-worker.sbatch"])
    assert [worker.slots for worker in wait_for(lab.client.workers)] == [3]
    job.terminate()
    assert job.wait(30) == 0


def test_the_ssh_script_starts_and_stops_workers_and_goes_on_after_a_bad_host(lab):
    """A shell on this machine stands in for the far end of ssh."""
    lab.serve()
    (lab.folder / "hosts").write_text("# the lab\r\ndown\r\n\r\nup  # by the window")
    (lab.folder / "ssh").write_text(
        '[ "$2" = up ] && exec env -u QSAT_URL "$3"; echo no route; exit 1'
    )
    (lab.folder / "it's qsat").symlink_to(PROGRAM)
    lab.environment |= {"QSAT": "./it's qsat", "SSH": "sh ssh", "QSAT_URL": lab.url}
    next(lab.folder.rglob("config.json")).unlink()

    def script(*words):
        done = lab.start(*words, program=[DEPLOY / "ssh-workers.sh"])
        return done.communicate(timeout=30)[0], done.returncode

    output, code = script("start", "hosts", "--slots", 2, "--nice", 0)
    assert (code, output.startswith("down: no route\nup: started")) == (1, True)
    (worker,) = wait_for(lab.client.workers)
    words = psutil.Process(int(worker.name.split("-")[-2])).cmdline()
    assert (worker.slots, urlsplit(lab.url).password in str(words)) == (2, False)
    assert "up: running already" in script("start", "hosts")[0]
    assert "up: stopped" in script("stop", "hosts")[0]
    wait_for(lambda: not lab.client.workers())
