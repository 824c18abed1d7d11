"""What qsat 0.1.0 has stored opens whole.

That release wrote stored-0.1.0.tar.xz, which is never to be made again: a later format gets an
archive of its own. `qsat serve --data data --keep-days 36500` and two workers ran in namespaces of
their own, on a host named `lab`, and were given these jobs:

    sat.cnf         SAT
    unsat.cnf       UNSAT, with --keep-proof
    adder.bench     SAT, with --output carry_out
    half-unsat.cnf  cancelled with 37.5% refuted, with --keep-proof
    half-sat.cnf    cancelled with 12.5% refuted

The last two are from `qsat generate random`, with some clauses cut in two by a new variable so that
they simplify. They ran with --strategy split, --restart-on never and short intervals, and each has
a simplified version, a tree and shared clauses. Beside the data folder, less its lock files, are
the inputs, config.json, the output of `qsat status --json`, and runs.csv from `qsat compare`.
"""

import csv
import json
import tarfile
from pathlib import Path

import pytest

from tests.released.interface import flattened
from tests.support.formulas import satisfies
from tests.support.lab import Lab, model_in, wait_for
from tests.support.proofs import check_proof

ARCHIVE = Path(__file__).with_name("stored-0.1.0.tar.xz")
CONFIG = "config/qsat/config.json"


def unpack(lab):
    with tarfile.open(ARCHIVE) as archive:
        for member in filter(tarfile.TarInfo.isfile, archive):
            (path := lab.folder / member.name).parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(archive.extractfile(member).read())


def reopen(lab):
    """Serve a copy, with no worker. Return the jobs by name, as the release showed them."""
    unpack(lab)
    (lab.folder / CONFIG).parent.mkdir(parents=True)
    (lab.folder / CONFIG).write_bytes((lab.folder / "config.json").read_bytes())
    lab.serve("--data", "data", "--keep-days", 36500)
    return {job["name"]: job for job in json.loads((lab.folder / "status.json").read_text())}


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    """For the tests that change no job."""
    with Lab(tmp_path_factory.mktemp("stored")) as lab:
        lab.jobs = reopen(lab)
        yield lab


def check_model(lab, name):
    done = lab.run("result", lab.jobs[name]["id"])
    lines = (lab.folder / name).read_text().splitlines()
    clauses = [list(map(int, line.split()[:-1])) for line in lines if line[0] not in "cp"]
    assert done.returncode == 10
    model = model_in(done.stdout)
    assert list(map(abs, model)) == list(range(1, lab.jobs[name]["variables"] + 1))
    assert satisfies(model, clauses)


def check_refutation(lab, name):
    done = lab.run("result", lab.jobs[name]["id"], "--proof", "proof.drat", "--no-binary")
    assert done.returncode == 20
    check_proof((lab.folder / name).read_text(), (lab.folder / "proof.drat").read_text())


def test_status_shows_every_job_as_it_was(stored):
    shown = json.loads(stored.run("status", "--json").stdout)
    assert len(shown) == len(stored.jobs) == 5
    for job, before in zip(map(flattened, shown), stored.jobs.values(), strict=True):
        wanted = {name: v for name, v in flattened(before).items() if not isinstance(v, dict)}
        assert {name: job[name] for name in wanted} == pytest.approx(wanted, abs=1e-6)


def test_a_model(stored):
    check_model(stored, "sat.cnf")


def test_a_kept_proof(stored):
    check_refutation(stored, "unsat.cnf")


def test_the_inputs_of_a_circuit(stored):
    answer = json.loads(stored.run("result", stored.jobs["adder.bench"]["id"], "--json").stdout)
    assert answer["inputs"] == {"a": True, "b": True, "carry_in": True}


@pytest.mark.parametrize(
    "line", ["sat.cnf", "unsat.cnf --keep-proof", "adder.bench --output carry_out"]
)
def test_a_formula_is_answered_from_its_stored_job(stored, line):
    before = stored.jobs[line.split()[0]]
    answer = json.loads(stored.run("submit", *line.split(), "--json", "--timeout", 5).stdout)
    assert (answer["job"], answer["status"]) == (before["id"], before["state"])


def test_a_report_has_the_history(stored):
    assert stored.run("report", stored.jobs["half-sat.cnf"]["id"], "-o", "job.html").returncode == 0
    page = (stored.folder / "job.html").read_text()
    assert "lab-20" in page and "lab-21" in page
    assert "has not been split" not in page


def test_the_config_and_the_password(stored, lab):
    released = (stored.folder / "config.json").read_text()
    assert (stored.folder / CONFIG).with_name("config.previous.json").read_text() == released
    (lab.folder / CONFIG).parent.mkdir(parents=True)
    (lab.folder / CONFIG).write_text(released.replace(":7379", f":{stored.port}"))
    assert stored.jobs["sat.cnf"]["id"] in lab.run("status").stdout


def resume(lab, name):
    """Its refuted share never falls, and its answer frees the work under the released keys."""
    before = lab.jobs[name]
    job = lab.client.job(before["id"])

    def stored_work():
        parts = "tree", "stream", "clauses:*", "formula:*"
        return [lab.redis.keys(f"qsat:job:{job.id}:{part}") for part in parts]

    def is_answered():
        progress = job.progress()
        assert progress.searched_share >= before["refuted_share"] > 0
        assert progress.epoch == before["epoch"]
        return progress.state in ("sat", "unsat")

    assert all(stored_work())
    command = lab.start("resume", job.id, "--detach")
    wait_for(is_answered, 120)
    assert command.wait() == 0
    wait_for(lambda: not any(stored_work()))


def test_stopped_jobs_go_on_from_their_trees(lab):
    lab.jobs = reopen(lab)
    lab.add_workers()
    resume(lab, "half-unsat.cnf")
    check_refutation(lab, "half-unsat.cnf")
    resume(lab, "half-sat.cnf")
    check_model(lab, "half-sat.cnf")


def test_compare_goes_on_from_its_table(lab):
    unpack(lab)
    table = lab.folder / "runs.csv"
    before = [float(row["seconds"]) for row in csv.DictReader(table.read_text().splitlines())]
    done = lab.run("compare", "sat.cnf", "unsat.cnf", "--seeds", 2, "-o", "runs", "--json")
    runs = json.loads(done.stdout)
    assert [run["seconds"] for run in runs if run["seed"] == 0] == before
    assert len(runs) == len(table.read_text().splitlines()[1:]) == 4
