"""The benchmark command catches wrong answers, and the simulator runs the real policy."""

import sys
from random import Random

import pytest

from benchmarks import run, solvers
from qsat.cluster.protocol.options import JobOptions
from qsat.formula import Formula
from tests.support import formulas
from tests.support.virtual import VirtualCluster


@pytest.fixture
def benchmark(tmp_path, monkeypatch):
    (tmp_path / "set").mkdir()
    (tmp_path / "set/a.cnf").write_text(formulas.dimacs([[1, 2], [-1]]))
    (tmp_path / "manifest.tsv").write_text("path\tanswer\nset/a.cnf\tSAT\n")

    def main(*arguments):
        monkeypatch.setattr(sys, "argv", ["run", str(tmp_path / "set"), *arguments])
        run.main()

    return main


@pytest.mark.slow
def test_it_prints_the_solved_count_and_par2(benchmark, capsys):
    benchmark("qsat", "submit", "--seeds", "2")
    header, *rows = capsys.readouterr().out.splitlines()
    assert "PAR-2" in header
    assert [row.split()[:4] for row in rows] == [[s, "2", "of", "2"] for s in ("qsat", "submit")]


@pytest.mark.parametrize(("answer", "model"), [("SAT", [1, 2]), ("SAT", [1, -1]), ("UNSAT", [])])
def test_a_wrong_answer_ends_it(benchmark, monkeypatch, answer, model):
    monkeypatch.setattr(solvers, "run", lambda *_: solvers.Outcome(answer, 1, model))
    with pytest.raises(SystemExit, match="WRONG"):
        benchmark("qsat")


def test_simulated_workers_divide_a_formula_and_refute_it():
    formula = Formula.from_clauses(formulas.random_3sat(Random(1), 300, ratio=4.4))
    job = VirtualCluster(formula, 8, JobOptions(strategy="split", split_after=0)).run()
    assert (job.state, job.splits > 0) == ("unsat", True)
