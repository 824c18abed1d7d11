"""What scripts and monitors read from a real lab: exit codes, JSON, routes, metrics and names."""

import json
from random import Random

import pytest
from prometheus_client.parser import text_string_to_metric_families

from qsat.cluster.broker import celery_app
from tests.released.interface import RELEASED, flattened
from tests.support import formulas
from tests.support.lab import ENDLESS, Lab, fetch, free_port, wait_for

LOGIN = "name:password"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """A server with Flower, a worker, and the files that the listed command lines name."""
    with Lab(tmp_path_factory.mktemp("site")) as lab:
        lab.environment[RELEASED["environment"]["flower_login"]] = LOGIN
        lab.flower_port = free_port()
        lab.serve("--flower-port", lab.flower_port)
        lab.add_workers()
        lab.write([[1, 2], [-1]], "sat.cnf")
        lab.write([[1, 2], [1, -2], [-1, 2], [-1, -2]], "unsat.cnf")
        lab.write(ENDLESS, "endless.cnf")
        (lab.folder / "sat.model").write_text("s SATISFIABLE\nv -1 2 0\n")
        (lab.folder / "unsat.drat").write_text("1 0\n0\n")
        for gate in ("and", "or"):
            circuit = f"INPUT(a)\nINPUT(b)\nOUTPUT(out)\nout = {gate.upper()}(a, b)\n"
            (lab.folder / f"{gate}.bench").write_text(circuit)
        wait_for(lambda: fetch(lab.flower_port, "/jobs", LOGIN))
        yield lab


@pytest.mark.parametrize(("line", "code"), RELEASED["exit_codes"].items())
def test_exit_code(site, line, code):
    assert site.run(*line.split()).returncode == code


@pytest.mark.parametrize(
    ("shape", "line"),
    [(shape, line) for shape, lines in RELEASED["json"].items() for line in lines],
)
def test_json_fields(site, shape, line):
    job = site.client.submit([[1]])
    job.result(30)
    printed = json.loads(site.run(*line.replace("JOB", job.id).split(), "--json").stdout)
    assert printed and isinstance(printed, list if shape == "list" else dict)
    wanted = {field for kind in RELEASED["json"][shape][line] for field in RELEASED["fields"][kind]}
    for fields in printed if shape == "list" else [printed]:
        assert wanted - flattened(fields).keys() == set()


def test_the_environment_names_the_cluster(site, lab):
    assert lab.run("workers").returncode == 1
    lab.environment[RELEASED["environment"]["cluster"]] = site.url
    assert site.workers[0].name in lab.run("workers").stdout


def test_the_environment_sets_the_login_of_flower(site):
    assert fetch(site.flower_port, "/jobs", LOGIN)
    assert not fetch(site.flower_port, "/jobs")


def test_celery_tasks(site):
    with celery_app(site.url) as app:
        (tasks,) = wait_for(app.control.inspect(limit=1).registered).values()
    assert set(RELEASED["cluster"]["tasks"]) <= set(tasks)


@pytest.fixture(scope="class")
def job(site):
    """It has an estimate of its time left, without which two metrics have no value."""
    clauses = formulas.random_3sat(Random(1), 420, ratio=4.5)
    options = {"strategy": "split", "restart_on": "never", "simplify": False}
    job = site.client.submit(clauses, name="long.cnf", **options)
    wait_for(lambda: job.progress().time_left, 120)
    yield job.id
    job.delete()


class TestWhileAJobRuns:
    @pytest.mark.parametrize(("route", "text"), RELEASED["routes"].items())
    def test_route(self, site, job, route, text):
        page = fetch(site.flower_port, route.replace("JOB", job), LOGIN)
        assert text.replace("JOB", job) in page

    def test_metrics(self, site, job):
        families = text_string_to_metric_families(fetch(site.flower_port, "/metrics", LOGIN))
        samples = [sample for family in families for sample in family.samples]
        found = {(sample.name, label) for sample in samples for label in sample.labels}
        wanted = {(name, label) for name, labels in RELEASED["metrics"].items() for label in labels}
        assert wanted - found == set()
        jobs = {s.labels["state"]: s.value for s in samples if s.name == "qsat_jobs"}
        assert set(RELEASED["cluster"]["states"]) <= jobs.keys()
        assert jobs["running"] == 1

    @pytest.mark.parametrize("pattern", RELEASED["cluster"]["keys"])
    def test_redis_key(self, site, job, pattern):
        assert wait_for(lambda: site.redis.keys(pattern.replace("JOB", job)))
