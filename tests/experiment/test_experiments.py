"""`qsat generate` and `qsat compare`."""

import csv
import json
import shutil
import signal

import pytest

from qsat.engines.choice import new_engine
from qsat.experiment import running
from qsat.experiment.families import FAMILIES, Bmc, Colouring, Pigeonhole, RandomSat, Xor
from qsat.experiment.table import Table
from qsat.formula import Formula, read_dimacs
from qsat.native.library import cache_folder
from tests.support import formulas
from tests.support.browser import count_of, requests_of, start_browser, text_of
from tests.support.formulas import count_models
from tests.support.lab import ENDLESS, wait_for

CONFIGURATIONS = ["--config", "plain:", "--config", "<i>dpll: --engine dpll"]


@pytest.mark.parametrize("family", FAMILIES)
def test_a_seed_gives_one_formula_that_is_strict_dimacs(lab, family):
    first, again, other = (lab.run("generate", family, "--seed", s).stdout for s in (1, 1, 2))
    assert first == again
    assert first.splitlines()[1:] != other.splitlines()[1:]
    assert lab.run(*first.splitlines()[0].split()[2:], "-o", "f.cnf").returncode == 0
    assert read_dimacs(lab.folder / "f.cnf", strict=True) == FAMILIES[family](seed=1).formula()


@pytest.mark.parametrize(
    "family",
    [RandomSat(variables=70), Colouring(nodes=70), Xor(variables=40), Bmc(bits=6)],
    ids=lambda family: type(family).__name__,
)
def test_the_defaults_give_both_answers(family):
    drawn = (family.model_copy(update={"seed": seed}).formula() for seed in range(60))
    assert 8 < sum(formulas.peer(list(formula)) for formula in drawn) < 52


def test_the_families_mean_what_they_say():
    assert count_models(list(Pigeonhole(holes=4, pigeons=4, seed=5).formula())) == 4 * 3 * 2
    assert count_models(list(Pigeonhole(holes=3).formula())) == 0
    assert count_models(list(Colouring(nodes=3, colours=4, degree=9).formula())) == 4 * 3 * 2
    assert count_models(list(Xor(variables=5, k=5, ratio=0.2).formula())) == 16
    assert RandomSat(variables=1000, k=4).formula().clause_count == 9931


@pytest.mark.parametrize(
    "words", ["random --k 5 --variables 3", "xor --k 0", "pigeonhole --holes 99999"]
)
def test_impossible_parameters_are_usage_errors(lab, words):
    assert lab.run("generate", *words.split()).returncode == 2


def instances(lab):
    for folder, clauses in [("a", [[1, 2], [-1]]), ("=b", formulas.pigeonhole(4))]:
        (lab.folder / folder).mkdir()
        lab.write(clauses, f"{folder}/<b>.cnf")
    return ["a", "=b"]


def rows_of(lab):
    with (lab.folder / "compare.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def test_compare_writes_a_table_and_a_page(lab, tmp_path):
    (lab.folder / "bad.cnf").write_text("?")
    files = [*instances(lab), lab.write(ENDLESS).name, "bad.cnf"]
    flags = ["--config", "plain: --no-factor", *CONFIGURATIONS[2:], "--seeds", 2, "--timeout", 0.2]
    done = lab.run("compare", *files, *flags)
    assert (done.returncode, "bad.cnf, line 1" in done.stderr) == (1, True)
    assert done.stdout.count(" 4 of 6 ") == 2
    rows = rows_of(lab)
    assert len(rows) == 12
    assert all(float(row["megabytes"]) > 0 for row in rows if row["answer"] == "unknown")
    assert not any(cell.startswith(("=", "-")) for row in rows for cell in row.values())
    with start_browser(tmp_path / "browser") as browser:
        browser.get((lab.folder / "compare.html").as_uri())
        assert (count_of(browser, "figure svg"), count_of(browser, "main b, td i")) == (5, 0)
        assert "<i>dpll against plain" in text_of(browser)
        assert not requests_of(browser)


def test_compare_goes_on_where_it_was_stopped(lab):
    words = ["compare", *instances(lab), *CONFIGURATIONS, "--json", "--slots", 1]
    stopped = lab.start(*words[:3], lab.write(ENDLESS), "--config", "--engine dpll", "--slots", 1)
    wait_for(lambda: (lab.folder / "compare.csv").exists() and len(rows_of(lab)) == 2)
    stopped.send_signal(signal.SIGINT)
    stopped.wait(30)
    before = rows_of(lab)
    with (lab.folder / "compare.csv").open("a") as file:
        file.write("half a ro")
    assert len(json.loads(lab.run(*words).stdout)) == 4
    assert (rows_of(lab)[:2], len(rows_of(lab))) == (before, 4)

    before, table = rows_of(lab), lab.folder / "compare.csv"
    table.write_bytes(table.read_bytes().rstrip())
    assert lab.run(*words, "--seeds", 2).returncode == 0
    assert (rows_of(lab)[:4], len(rows_of(lab))) == (before, 8)


def test_answers_that_disagree_are_an_error_and_another_file_is_left_alone(lab):
    words, table = ["compare", *instances(lab), *CONFIGURATIONS], lab.folder / "compare.csv"
    lab.run(*words)
    table.write_text(table.read_text().replace(",unsat,", ",sat,", 1))
    done = lab.run(*words)
    assert (done.returncode, "the answers to =b/<b>.cnf disagree" in done.stderr) == (1, True)
    for content in ("my,own\n1,2\n", "no newline"):
        table.write_text(content)
        assert "compare.csv, line 1" in lab.run(*words).stderr
        assert table.read_text() == content


def test_compare_spreads_over_the_cluster_and_leaves_no_job(lab):
    lab.serve()
    lab.add_workers(2)
    assert lab.run("compare", *instances(lab), *CONFIGURATIONS, "--cluster").returncode == 0
    rows = rows_of(lab)
    assert sorted(row["answer"] for row in rows) == ["sat", "sat", "unsat", "unsat"]
    assert {row["where"] for row in rows} == {"cluster"}
    assert min(float(row["megabytes"]) for row in rows) > 0
    assert lab.client.jobs() == []


@pytest.mark.slow
def test_an_engines_first_compile_is_no_part_of_a_run_on_the_cluster(lab):
    without_walk = shutil.ignore_patterns("qsat.engines.walk-*")
    shutil.copytree(cache_folder(), lab.folder / "cache/qsat", ignore=without_walk)
    lab.environment["NUMBA_CACHE_DIR"] = str(lab.folder / "cache")
    lab.serve()
    lab.add_workers()
    lab.write(ENDLESS)
    compare = lab.start("compare", "formula.cnf", "--config", "w: --engine walksat", "--cluster")
    wait_for(lambda: "formula.cnf (w)" in [job.name for job in lab.client.jobs()], seconds=120)
    assert list(lab.folder.glob("cache/qsat/qsat.engines.walk-*.o"))
    compare.send_signal(signal.SIGINT)
    compare.wait(30)
    assert lab.client.jobs() == []


def test_a_run_that_fails_ends_the_comparison_and_its_other_runs(tmp_path, monkeypatch):
    def engine_for(formula, options):
        if options.seed:
            raise MemoryError
        return new_engine(formula, options)

    monkeypatch.setattr(running, "new_engine", engine_for)
    plain = running.Configuration("plain", "", {"factor": False}, {})
    trials = (
        running.Trial("a", Formula.from_clauses(ENDLESS), plain, seed, 600) for seed in (0, 1)
    )
    with pytest.raises(MemoryError):
        list(running.Comparison(table := Table(tmp_path / "a.csv"), None, 2).rows(trials))
    assert table.rows == []
