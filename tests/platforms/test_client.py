"""Another platform's Python is the client of a cluster that runs here."""

import gzip
import json
from random import Random

import pytest

from tests.platforms.pythons import each_other, with_others
from tests.support import formulas
from tests.support.lab import ENDLESS, ROOT, model_in
from tests.support.proofs import binary_to_text, check_proof

pytestmark = [*with_others, each_other]

SOURCES = """
import hashlib, pathlib, qsat
files = pathlib.Path(qsat.__file__).parent.rglob("*.py")
print(sorted(hashlib.sha256(file.read_bytes()).hexdigest() for file in files))
"""


@pytest.fixture
def qsat(cluster, other):
    """Runs one of its commands, checks the exit code, and returns what it printed."""

    def run(code, *arguments, **how):
        done = other.qsat(cluster, *arguments, **how)
        assert done.returncode == code, done.stderr
        return done.stdout

    return run


def test_it_has_the_qsat_of_this_tree(lab, other, capsys):
    exec(SOURCES, {})
    assert other.python(lab, "-c", SOURCES).stdout == capsys.readouterr().out


def test_it_submits_packed_standard_input_and_checks_the_model(cluster, qsat):
    clauses = formulas.random_3sat(Random(1), 100, ratio=3.5)
    path = cluster.write(clauses, "sat é.cnf")
    output = qsat(10, "submit", "-", input=gzip.compress(path.read_bytes()), text=False)
    model = set(model_in(output.decode()))
    assert all(model.intersection(clause) for clause in clauses)
    (cluster.folder / "model").write_bytes(output)
    qsat(0, "check", path.name, "model")


def test_it_collects_a_proof_and_checks_it(cluster, qsat):
    path, proof = cluster.write(formulas.pigeonhole(6)), cluster.folder / "proof"
    qsat(20, "submit", path.name, "--fresh", "--proof", proof.name, "--verify")
    check_proof(path.read_text(), binary_to_text(proof.read_bytes()))
    qsat(0, "check", path.name, proof.name)
    qsat(1, "check", cluster.write(formulas.pigeonhole(6)[1:]).name, proof.name)
    proof.unlink()


def test_it_submits_a_folder(cluster, qsat):
    (cluster.folder / "set").mkdir(exist_ok=True)
    cluster.write([[7]], "set/a.cnf")
    cluster.write([[7], [-7]], "set/b.cnf")
    assert [row["status"] for row in json.loads(qsat(0, "submit", "set", "--json"))] == [
        "sat",
        "unsat",
    ]


def test_it_follows_a_job_through_its_life(cluster, qsat):
    job = qsat(0, "submit", cluster.write(ENDLESS).name, "--no-factor", "--detach").strip()
    assert job in qsat(0, "status")
    assert {worker["name"] for worker in json.loads(qsat(0, "workers", "--json"))} == {
        worker.name for worker in cluster.workers
    }
    qsat(0, "cancel", job)
    assert "was cancelled" in qsat(0, "result", job)
    assert "timeout after 0.5 s" in qsat(0, "resume", job, "--timeout", 0.5)
    qsat(0, "report", job, "-o", f"{job}.html")
    assert job in (cluster.folder / f"{job}.html").read_text("utf-8")
    qsat(0, "delete", job)
    assert job not in {left.id for left in cluster.client.jobs()}


@pytest.mark.parametrize(
    ("example", "finding"),
    [("cluster.py", "W(2, 4) = 35"), ("incremental.py", "3 colours are needed, and there are 120")],
)
def test_it_runs_the_python_examples(cluster, other, example, finding):
    done = other.python(cluster, ROOT / "examples" / example)
    assert done.stdout.startswith(finding), done.stderr
