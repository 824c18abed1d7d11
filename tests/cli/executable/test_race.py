"""The race between the search in process and a cluster."""

import signal
import socket
import sys
from random import Random

import psutil
import pytest

from tests.support import formulas
from tests.support.lab import ENDLESS, child_of, is_gone, model_in, posix_only, wait_for
from tests.support.proofs import binary_to_text, check_proof

AT_ONCE = "from qsat.cli.executable import race; race.MOMENT_SECONDS = 0"
HELD = """
import os, time
from qsat.solving.budget import Budget
def step(budget, engine, step=Budget.step):
    while not os.path.exists("go"):
        time.sleep(0.02)
    return step(budget, engine)
Budget.step = step
"""
"""The search in process stands still until there is a file `go`."""
AS_ON_WINDOWS = "from qsat.cluster.client import private; private.IS_POSSIBLE = False"
SAT, UNSAT = formulas.random_3sat(Random(1), 50, 3), formulas.random_3sat(Random(1), 80, 6)


def start(lab, *words, changes=(AT_ONCE, HELD)):
    script = "\n".join([*changes, "from qsat.cli.main import run; run()"])
    return lab.start(*words, program=[sys.executable, "-c", script])


def until_said(process, text):
    wait_for(lambda: text in process.log.read_text(), seconds=60)


def let_go(lab):
    (lab.folder / "go").touch()


def assert_finds_a_model(process):
    assert formulas.satisfies(model_in(process.communicate(timeout=60)[0]), SAT)
    assert process.returncode == 10
    assert "Traceback" not in process.log.read_text()


def assert_proves(lab, process):
    assert process.communicate(timeout=60)[0].endswith("s UNSATISFIABLE\n")
    check_proof(formulas.dimacs(UNSAT), binary_to_text((lab.folder / "proof").read_bytes()))


def the_job(lab):
    return lab.client.job(wait_for(lab.client.jobs)[0].id)


def test_the_cluster_answers_and_proves_and_a_killed_client_frees_its_slots(lab):
    lab.serve()
    lab.add_workers()
    assert_finds_a_model(start(lab, lab.write(SAT)))
    assert_proves(lab, start(lab, lab.write(UNSAT), "proof"))
    process = start(lab, lab.write(ENDLESS))
    wait_for(lambda: any(job.active for job in lab.client.jobs()) and lab.busy())
    process.kill()
    wait_for(lambda: not lab.busy(), seconds=15)
    assert sorted(job.state for job in lab.client.jobs()) == ["cancelled", "sat", "unsat"]


def test_an_answer_in_process_cancels_the_job(lab):
    lab.serve()
    process = start(lab, lab.write(SAT))
    until_said(process, "c job ")
    let_go(lab)
    assert_finds_a_model(process)
    wait_for(lambda: the_job(lab).progress().state == "cancelled")


@posix_only
def test_a_signal_gives_unknown_and_cancels_the_job(lab):
    lab.serve()
    process = start(lab, lab.write(ENDLESS), changes=())
    until_said(process, "c job ")
    process.send_signal(signal.SIGTERM)
    assert process.communicate(timeout=30)[0].endswith("c interrupted\ns UNKNOWN\n")
    wait_for(lambda: the_job(lab).progress().state == "cancelled")


def test_a_cluster_that_refuses_the_connection_does_not_cost_the_answer(lab):
    process = start(lab, lab.write(SAT), "--slots", 1, "--url", f"redis://127.0.0.1:{lab.port}")
    until_said(process, "warning: going on without the cluster: the cluster at")
    let_go(lab)
    assert_finds_a_model(process)


def test_nor_does_one_that_never_replies(lab):
    with socket.create_server(("127.0.0.1", lab.port)) as server:
        process = start(lab, lab.write(SAT), "--url", f"redis://127.0.0.1:{lab.port}")
        with server.accept()[0]:
            let_go(lab)
            assert_finds_a_model(process)


@posix_only
@pytest.mark.slow
def test_nor_does_one_that_hangs_once_it_has_the_job(lab):
    server = lab.serve()
    process = start(lab, lab.write(SAT))
    until_said(process, "c job ")
    child_of(server).suspend()
    let_go(lab)
    assert_finds_a_model(process)


@posix_only
def test_a_private_cluster_takes_the_place_of_one_that_is_away(lab):
    url = f"redis://127.0.0.1:{lab.port}"
    process = start(lab, lab.write(UNSAT), "proof", "--slots", 2, "--url", url)
    assert_proves(lab, process)
    assert "starting a private cluster with 2 slots" in process.log.read_text()


@posix_only
def test_a_private_cluster_ends_with_a_killed_client(lab):
    process = start(lab, lab.write(ENDLESS), "--slots", 2)
    until_said(process, "c job ")
    family = psutil.Process(process.pid).children(recursive=True)
    process.kill()
    assert len(family) >= 2
    wait_for(lambda: all(map(is_gone, family)), seconds=15)


@posix_only
@pytest.mark.slow
def test_the_search_starts_again_if_the_private_cluster_that_overtook_it_dies(lab):
    process = start(lab, lab.write(ENDLESS), "--slots", 2)
    until_said(process, "has overtaken")
    child_of(process).kill()
    until_said(process, "starting again in this process")
    process.send_signal(signal.SIGINT)
    assert process.communicate(timeout=30)[0].endswith("c interrupted\ns UNKNOWN\n")


def test_where_no_private_cluster_can_run_threads_use_the_cores(lab):
    process = start(lab, lab.write(SAT), "--slots", 3, changes=[AS_ON_WINDOWS])
    assert_finds_a_model(process)
    assert "solving on 3 threads" in process.log.read_text()
