"""The files in deploy/ and docker/, as far as they can be checked without their platforms."""

import os
import plistlib
import re
import shlex
import subprocess
import sys
from pathlib import Path
from urllib.parse import urlsplit

import psutil
import pytest
import yaml

from qsat.cli.main import build_parser
from tests.support.lab import ROOT, posix_only, wait_for

DEPLOY, PROGRAM = ROOT / "deploy", Path(sys.executable).with_name("qsat")
SERVICES = yaml.safe_load((ROOT / "docker/compose.yaml").read_text())["services"]


def launchers():
    """The command lines of the service managers, with what they would expand."""
    for unit in sorted(DEPLOY.glob("*.service")):
        settings = dict(re.findall(r"(?m)^(\w+)=(.*)", unit.read_text().replace("$$", "$")))
        words = [*shlex.split(settings.get("Environment", "")), *shlex.split(settings["ExecStart"])]
        yield pytest.param(["env", *words], id=unit.name)
    agent = plistlib.loads((DEPLOY / "qsat.worker.plist").read_bytes())
    yield pytest.param(agent["ProgramArguments"], id="launchd")
    yield pytest.param([str(DEPLOY / "qsat-worker.sbatch")], id="Slurm")


@posix_only
@pytest.mark.parametrize("place", ["qsat/.venv/bin", ".local/bin"])
@pytest.mark.parametrize("launcher", list(launchers()))
def test_each_launcher_finds_qsat_in_a_clone_or_where_uv_and_pipx_put_it(tmp_path, launcher, place):
    for folder in (place, "Library/Logs"):
        (tmp_path / folder).mkdir(parents=True)
    (program := tmp_path / place / "qsat").write_text('#!/bin/sh\necho "$@"')
    program.chmod(0o755)
    command = [word.replace("%h", str(tmp_path)) for word in launcher]
    environment = {"HOME": str(tmp_path), "PATH": os.defpath}
    words = subprocess.check_output(command, env=environment, text=True).split()
    assert build_parser(words[0]).parse_args(words).command in ("worker", "serve")


def commands():
    yield re.search(r'-Argument "(.*)"', (DEPLOY / "qsat-worker-task.ps1").read_text())[1].split()
    for service in SERVICES.values():
        yield [re.sub(r"\$\{\w+:-(.*)\}", r"\1", word) for word in service["command"]]


@pytest.mark.parametrize("words", sorted(commands()), ids=" ".join)
def test_each_file_runs_a_command_that_exists(words):
    assert build_parser(words[0]).parse_args(words).command in ("worker", "serve", "flower")


def test_compose_builds_its_image_once_and_bounds_each_containers_memory():
    assert [name for name, service in SERVICES.items() if "build" in service] == ["server"]
    assert {service["image"] for service in SERVICES.values()} == {"qsat"}
    assert all("mem_limit" in service for service in SERVICES.values())


def test_the_slurm_script_keeps_to_its_allocation(lab):
    lab.serve()
    lab.environment |= {"QSAT": PROGRAM, "SLURM_CPUS_ON_NODE": "1", "SLURM_MEM_PER_CPU": "600"}
    job = lab.start(program=[DEPLOY / "qsat-worker.sbatch"])
    assert [worker.slots for worker in wait_for(lab.client.workers)] == [1]
    lab.client.submit([[9_000_000]])
    wait_for(lambda: "passing on it" in job.log.read_text())
    assert "Slurm allows 600 MB of memory" in job.log.read_text()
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
    words = psutil.Process(int(next(lab.folder.rglob("*.pid")).read_text())).cmdline()
    assert (worker.slots, urlsplit(lab.url).password in str(words)) == (2, False)
    assert "up: running already" in script("start", "hosts")[0]
    assert "up: stopped" in script("stop", "hosts")[0]
    wait_for(lambda: not lab.client.workers())
