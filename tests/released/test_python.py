"""The names of the released docs/python.md are there, take what they took, and work."""

import inspect
from operator import attrgetter

import pytest

import qsat
from tests.released.interface import RELEASED, settings
from tests.support import formulas
from tests.support.lab import ENDLESS
from tests.support.proofs import check_proof

PYTHON, OPTIONS = RELEASED["python"], RELEASED["options"]
CLAUSES = [[1, 2], [-1]]
LATCH = "INPUT(a)\nOUTPUT(late)\nlate = DFF(a)\n"


def keywords_of(group):
    table = OPTIONS[group]
    toggles = [(flag, value) for flag in table["toggles"] for value in (True, False)]
    return [{flag[2:].replace("-", "_"): value} for flag, value in (*toggles, *settings(table))]


def refused(call, source, keywords):
    """Those that no engine takes."""

    def takes(keyword, engine):
        try:
            call(source, **{"engine": engine, **keyword})
        except (TypeError, ValueError):
            return False
        return True

    engines = OPTIONS["engine"]["choices"]["--engine"]
    return [own for own in keywords if not any(takes(own, engine) for engine in engines)]


@pytest.fixture
def latch(tmp_path):
    (path := tmp_path / "latch.bench").write_text(LATCH)
    return path


@pytest.mark.parametrize(("name", "parameters"), PYTHON["parameters"].items())
def test_parameters(name, parameters):
    signature = inspect.signature(attrgetter(name)(qsat))
    wanted = ["self", *parameters] if "." in name else parameters
    assert list(signature.bind(*wanted).arguments.items()) == [(own, own) for own in wanted]
    assert list(signature.bind(**dict.fromkeys(wanted)).arguments) == wanted


def test_every_option_is_a_keyword(cluster, tmp_path):
    def submit(source, **options):
        cluster.client.submit(source, fresh=True, **options).delete()

    kernel, engine, job = map(keywords_of, ("kernel", "engine", "job"))
    (circuit := tmp_path / "not.bench").write_text("INPUT(a)\nOUTPUT(b)\nb = NOT(a)\n")
    unknown = [{"no_such_option": 1}]
    assert refused(qsat.solve, circuit, kernel + engine + unknown) == unknown
    assert refused(submit, circuit, kernel + engine + job + unknown) == unknown
    assert refused(qsat.Solver, CLAUSES, kernel + unknown) == [{"factor": True}, *unknown]


def test_solve(latch):
    result = qsat.solve(CLAUSES, timeout=60, threads=2, seed=1)
    assert isinstance(result, qsat.Result)
    assert [name for name in PYTHON["result"] if not hasattr(result, name)] == []
    assert (result.status, result.model) == ("sat", [-1, 2])
    assert {"seconds", "conflicts"} <= result.stats.keys()
    assert [qsat.Status[name.upper()] for name in PYTHON["statuses"]] == PYTHON["statuses"]
    assert qsat.solve([[1], [-1]]).core == []
    assert qsat.solve([[1, 2]], engine="ssat", count=True).count == 3
    assert True in qsat.solve(latch, strict=True, output="late", unroll=2).inputs.values()


def test_errors(tmp_path):
    with pytest.raises(qsat.QsatError):
        qsat.solve(tmp_path / "absent.cnf")
    with pytest.raises(ValueError):
        qsat.solve([[1, 0, 2]])


def test_solver():
    with qsat.Solver() as solver:
        solver.add_clause([1, 2])
        solver.append_formula([[3]])
        assert (solver.nof_vars(), solver.nof_clauses()) == (3, 2)
        assert (solver.solve([-1, -2]), sorted(solver.get_core())) == (False, [-2, -1])
        assert (solver.solve([-1]), solver.get_model()) == (True, [-1, 2, 3])
        solver.interrupt()
        assert solver.solve() is None
        solver.interrupt()
        solver.clear_interrupt()
        assert len(list(solver.enum_models())) == 3
    solver = qsat.Solver(ENDLESS)
    solver.conf_budget(10)
    assert solver.solve_limited() is None
    assert solver.accum_stats()["conflicts"] >= 10
    solver.delete()


def test_a_job_from_submit_to_delete(cluster):
    client = qsat.Client(cluster.url)
    job = client.submit(ENDLESS, name="endless", fresh=True, factor=False)
    assert isinstance(job, qsat.JobHandle)
    with pytest.raises(TimeoutError):
        job.result(timeout=0)
    progress = client.job(job.id).progress()
    assert [name for name in PYTHON["progress"] if not hasattr(progress, name)] == []
    job.cancel()
    assert job.progress().state == "cancelled"
    job.resume(timeout=0.1)
    assert (job.result().status, job.progress().state) == ("unknown", "timeout")
    assert (job.id, "endless") in [(own.id, own.name) for own in client.jobs()]
    job.delete()
    assert job.id not in [own.id for own in client.jobs()]
    assert len(client.workers()) == 2


def test_a_job_gives_inputs_or_a_proof(cluster, latch, tmp_path):
    job = cluster.client.submit(latch, strict=True, output="late", unroll=2)
    assert True in job.result().inputs.values()
    clauses, path = formulas.pigeonhole(4), tmp_path / "proof.drat"
    cluster.client.submit(clauses, keep_proof=True).write_proof(path, binary=False)
    check_proof(formulas.dimacs(clauses), path.read_text())
