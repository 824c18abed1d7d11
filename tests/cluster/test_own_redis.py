"""A Redis that the lab runs, with accounts and with other programs."""

import json
import re
from urllib.parse import quote

import pytest
import redis
from celery import Celery

from qsat.cluster.broker import SOLVE, celery_app, queue_of
from qsat.cluster.network import check_can_listen, free_port
from qsat.cluster.store import Store, explaining, rights
from qsat.cluster.store.connection import check_rights
from qsat.errors import ClusterError, PermissionDeniedError
from tests.support import formulas
from tests.support.lab import ROOT, fetch, wait_for
from tests.support.redis_server import set_user, start_redis

PASSWORD = "s3cret/?#@:;%+ é"
ESCAPED = quote(PASSWORD, safe="")
FOREIGN = {
    "CELERY_BROKER_URL": "memory://",
    "CELERY_BROKER_READ_URL": "memory://",
    "CELERY_BROKER_WRITE_URL": "memory://",
    "CELERY_RESULT_BACKEND": "no.such:Backend",
    "CELERY_CONFIG_MODULE": "celeryconfig",
    "CELERY_LOADER": "no.such:Loader",
    "CELERY_WORKER_REVOKES_MAX": "many",
    "DJANGO_SETTINGS_MODULE": "no.such.settings",
    "FLOWER_UNAUTHENTICATED_API": "true",
    "FLOWER_URL_PREFIX": "other",
    "PROMETHEUS_MULTIPROC_DIR": "no/such/folder",
}


def documented_rules():
    return re.search(r"ACL SETUSER qsat on >PASSWORD (.*)", (ROOT / "docs/lab.md").read_text())[1]


def test_celery_and_the_store_take_every_kind_of_url(lab):
    set_user(start_redis(lab), rights.RULES, PASSWORD)
    place, options = f"127.0.0.1:{lab.port}", "socket_timeout=0.9&retry_on_timeout=1&timeout=3"
    for number, url in enumerate(
        [
            f"redis://qsat:{ESCAPED}@{place}/4",
            f"redis://{place}/1?db=4&username=qsat&password={ESCAPED}",
            f"redis://:admin@{place}?db=4&{options}&client_name=me&health_check_interval=1",
            f"redis://:admin@{place}/4?protocol=3&decode_responses=true&max_connections=1",
            f"unix://qsat:{ESCAPED}@{lab.folder}/redis.sock?db=4&{options}",
        ]
    ):
        assert Store(url).jobs.all() == []
        celery_app(url).send_task(SOLVE, queue=queue_of("w"), retry=False)
        assert redis.Redis("127.0.0.1", lab.port, 4, "admin").llen("qsat.w") == number + 1


def test_each_right_that_an_account_lacks_is_named(lab):
    administrator, url = start_redis(lab), f"redis://qsat:secret@127.0.0.1:{lab.port}"
    assert documented_rules() == rights.RULES
    set_user(administrator, rights.RULES)
    check_rights(url)
    changes = {f"-{command}": f"+{command.lower()}" for command in rights.COMMANDS}
    changes |= {"resetkeys ~qsat:*": "~qsat*", "resetchannels &qsat:bell:*": "&qsat*"}
    for change, needed in changes.items():
        set_user(administrator, f"{rights.RULES} {change}")
        with pytest.raises(PermissionDeniedError) as refusal:
            check_rights(url)
        assert str(refusal.value).endswith(f"ACL SETUSER NAME {needed}")
    assert administrator.keys() == []

    set_user(administrator, f"{rights.RULES} -info")
    with pytest.raises(PermissionDeniedError, match="the command INFO"), explaining(url):
        Store(url).health.run_id()  # A script meets that refusal.


@pytest.mark.slow
def test_a_missing_right_ends_a_waiting_worker_and_flower_with_one_line(lab):
    set_user(start_redis(lab), f"{rights.RULES} -brpop")
    lab.environment["QSAT_URL"] = f"redis://qsat:secret@127.0.0.1:{lab.port}"
    for command in (["worker", "--nice", 0], ["flower", "--port", free_port()]):
        done = lab.run(*command, "--wait", timeout=120)
        assert (done.returncode, len(done.stderr.splitlines())) == (1, 1)
        assert "may not use the command BRPOP" in done.stderr


@pytest.mark.slow
def test_a_right_that_only_celery_needs_is_missed_by_a_worker_that_has_joined(lab):
    set_user(administrator := start_redis(lab), rights.RULES)
    lab.environment["QSAT_URL"] = url = f"redis://qsat:secret@127.0.0.1:{lab.port}"
    lab.use(url)
    (worker,) = lab.add_workers()
    administrator.execute_command("ACL", "SETUSER", "qsat", "-brpop")
    administrator.execute_command("CLIENT", "KILL", "USER", "qsat")
    lab.use(url)
    lab.submit_endless()
    assert worker.wait(120) == 1
    log = worker.log.read_text()
    assert "the command BRPOP" in log.splitlines()[-1] and "Traceback" not in log


@pytest.mark.slow
@pytest.mark.parametrize(
    "form",
    [
        "redis://[::1]:{port}?db=4&username=qsat&password={password}",
        "unix://qsat:{password}@{folder}/redis.sock?db=4",
    ],
)
def test_all_works_with_the_documented_rights_beside_another_celery_application(lab, form):
    administrator = start_redis(lab, "--bind", "127.0.0.1", "-::1")
    if "::1" in form and not has_ipv6():
        pytest.skip("this machine has no IPv6 loopback")
    set_user(administrator, documented_rules(), PASSWORD)
    administrator.config_resetstat()
    url = form.format(port=lab.port, password=ESCAPED, folder=lab.folder)
    for name in ("celeryconfig", "flowerconfig"):
        (lab.folder / f"{name}.py").write_text("open('foreign code has run', 'w')")
    lab.environment |= {**FOREIGN, "QSAT_URL": url}
    lab.use(url)
    flower = lab.start("flower", "--port", port := free_port())
    (worker,) = lab.add_workers(slots=2)
    wait_for(lambda: worker.name in fetch(port, "/workers?json=1"), 120)

    path = lab.write(formulas.pigeonhole(7))
    assert lab.run("submit", path, "--verify", "--strategy", "split").returncode == 20
    (job := lab.submit_endless()).cancel()
    job.delete()
    pages = [
        wait_for(lambda page=page: (text := fetch(port, page)).count(worker.name) and text, 60)
        for page in (f"/worker/qsat@{worker.name}", "/broker", "/metrics", "/workers")
    ]
    assert "s3cret" not in "".join([*pages, worker.log.read_text(), flower.log.read_text()])
    assert not fetch(port, "/api/workers")
    assert administrator.acl_log() == []
    used = {name[8:].partition("|")[0].upper() for name in administrator.info("commandstats")}
    assert used - rights.COMMANDS <= {"ACL", "AUTH", "CLIENT", "CONFIG", "HELLO", "SELECT"}

    other = Celery(broker=f"redis://:admin@127.0.0.1:{lab.port}/4", set_as_current=False)
    assert other.control.ping(timeout=1) == []
    other.control.shutdown()
    with other.events.default_dispatcher(hostname="stranger") as events:
        events.send("worker-online")
    assert lab.client.submit([[1]]).result(60).status == "sat"
    listed = json.loads(fetch(port, "/workers?json=1"))["data"]
    assert [entry["hostname"] for entry in listed] == [f"qsat@{worker.name}"]
    assert not (lab.folder / "foreign code has run").exists()


def has_ipv6():
    try:
        check_can_listen("::1", 0)
    except ClusterError:
        return False
    return True
