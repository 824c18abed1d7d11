"""Circuits and the other engines, through the real commands."""

import json
from random import Random

import pytest

from tests.support import formulas
from tests.support.lab import ENDLESS, ROOT, corpus, model_in, wait_for

ADDER = ROOT / "examples/adder.bench"
LOCAL = ("walksat", "gsat")


@pytest.mark.parametrize("command", ["solve", "submit"])
@pytest.mark.parametrize("engine", ["dpll", "walksat", "gsat", "ssat"])
def test_each_engine_runs_here_and_on_the_cluster(cluster, command, engine):
    clauses = formulas.random_3sat(Random(1), 25, ratio=3.5)
    done = cluster.run(command, cluster.write(clauses), "--engine", engine)
    assert formulas.satisfies(model_in(done.stdout), clauses)
    path = cluster.write(formulas.pigeonhole(3))
    assert cluster.run(command, path).returncode == 20
    done = cluster.run(command, path, "--engine", engine, *["--tries", 2] * (engine in LOCAL))
    assert done.stdout.endswith("s UNKNOWN\n" if engine in LOCAL else "s UNSATISFIABLE\n")


@pytest.mark.parametrize(
    "flags",
    [
        "--engine dpll --decide maxo",
        "--engine dpll --split-by sup --order static",
        "--split-by moms --no-simplify --slice-conflicts 100 --verify",
    ],
)
def test_a_heuristic_divides_a_job_among_the_workers(cluster, flags):
    path = cluster.write(
        formulas.random_3sat(Random(2), 190 if "split-by moms" in flags else 140, 4.5)
    )
    done = cluster.run("submit", path, "--fresh", "--json", "--split-after", 0, *flags.split())
    assert done.returncode == 20
    assert cluster.client.job(json.loads(done.stdout)["job"]).progress().splits


def test_a_portfolio_of_heuristics_takes_every_worker(cluster):
    flags = ["--engine", "dpll", "--strategy", "portfolio", "--detach"]
    job = cluster.client.job(cluster.run("submit", cluster.write(ENDLESS), *flags).stdout.strip())
    leases = wait_for(lambda: len(held := job.details().leases) == 2 and held)
    job.cancel()
    assert len({lease.member for lease in leases}) == 2
    assert not any(lease.trail for lease in leases)


def test_the_flags_for_deciding_and_restarting_reach_cdcl(cluster):
    words = [cluster.write(formulas.pigeonhole(7)), "--json", "--no-simplify"]

    def solved(decide, restart):
        done = cluster.run("solve", *words, "--decide", decide, "--restart", restart)
        assert done.returncode == 20
        return json.loads(done.stdout)["stats"]

    vsids, dlis = solved("vsids", "none"), solved("dlis", "none")
    assert vsids["decisions"] != dlis["decisions"]
    assert solved("vsids", "fixed")["restarts"] > vsids["restarts"]
    done = cluster.run("submit", *words, "--fresh", "--decide", "vmtf", "--restart", "luby")
    kernel = cluster.client.job(json.loads(done.stdout)["job"]).progress().options.kernel
    assert (done.returncode, kernel.decide, kernel.restart) == (20, "vmtf", "luby")


@pytest.mark.parametrize("command", ["solve", "submit"])
def test_unrolling_finds_the_first_cycle_in_which_an_output_can_be_true(cluster, command):
    delay = "INPUT(a)\nOUTPUT(x)\nq = DFF(a)\nx = DFF(q)\n"
    short, enough = (cluster.run(command, "-", "--unroll", k, input=delay) for k in (2, 3))
    assert short.returncode == 20
    assert enough.stdout.startswith("c output x@2 is true\ns SATISFIABLE\nv a@0=1\n")


@pytest.mark.parametrize("command", ["solve", "submit"])
def test_the_counts_of_the_corpus(cluster, command):
    for path, answer in corpus("count"):
        done = cluster.run(command, path, "--engine", "ssat", "--count")
        assert f"c s exact arb int {answer.removeprefix('count=')}\n" in done.stdout


@pytest.mark.parametrize(
    ("words", "code", "cause"),
    [
        ("solve f --engine dpll --proof p", 2, "--engine dpll cannot honour --proof"),
        ("submit f --engine walksat --verify", 2, "cannot honour --proof or --verify"),
        ("solve f --engine gsat --noise 0.1", 2, "cannot honour --noise"),
        ("solve f --engine dpll --vivify", 2, "cannot honour --vivify"),
        ("solve f --engine dpll --restart luby", 2, "cannot honour --restart"),
        ("solve f --order static", 2, "--engine cdcl cannot honour --order"),
        ("solve f --count", 2, "--engine cdcl cannot honour --count"),
        ("solve f --decide moms", 2, "not moms"),
        ("solve f --engine ssat --threads 2", 2, "cannot honour --threads"),
        ("submit f --engine gsat --strategy split", 2, "cannot honour --strategy split"),
        ("submit f --engine dpll --share learned", 2, "cannot honour --share learned"),
        ("submit f --engine dpll --split-by activity", 2, "cannot honour --split-by activity"),
        ("submit f --engine gsat --split-after 1", 2, "--split-after 1.0 in a portfolio"),
        ("solve f --engine circuit", 1, "needs a circuit"),
        ("submit f --engine ssat", 1, "exponential time, and refuses more than 40 variables"),
        ("solve f --engine ssat", 1, "refuses more than 40 variables"),
        ("solve f --unroll 2", 1, "are for circuits"),
        ("solve adder --output carry", 1, "no output 'carry', but sum, carry_out"),
        ("solve adder --proof p", 1, "--proof needs clauses"),
        ("check adder f", 1, "for a circuit, use `qsat solve --verify`"),
        ("equiv adder f", 1, "f: this is not a circuit"),
    ],
)
def test_what_an_engine_cannot_honour_is_refused_by_name(cluster, words, code, cause):
    cluster.write(formulas.random_3sat(Random(1), 60), "f")
    done = cluster.run(*(ADDER if word == "adder" else word for word in words.split()))
    assert (done.returncode, done.stdout) == (code, "")
    assert cause in done.stderr


@pytest.mark.parametrize("engine", ["cdcl", "circuit"])
def test_a_circuit_is_answered_in_its_own_names(cluster, engine):
    flags = ["-", "--output", "all", "--engine", engine]
    text = ADDER.read_text() + "OUTPUT(all)\nall = AND(sum, carry_out)\n"
    expected = "s SATISFIABLE\nv a=1\nv b=1\nv carry_in=1\n"
    for command in ("solve", "submit"):
        assert (
            cluster.run(command, *flags, input=text).stdout == f"c output all is true\n{expected}"
        )
    job = cluster.run("submit", *flags, "--detach", input=text.replace("carry_in", "c")).stdout
    assert cluster.run("result", job.strip(), "--wait").stdout == expected.replace("carry_in", "c")


def test_equiv_matches_ports_by_name_or_position(lab):
    (lab.folder / "renamed").write_text(ADDER.read_text().replace("carry_in", "c"))
    (lab.folder / "changed").write_text(
        ADDER.read_text().replace("carry_out = OR", "carry_out = NOR")
    )
    assert "only one of the circuits: c, carry_in" in lab.run("equiv", ADDER, "renamed").stderr
    done = lab.run("equiv", ADDER, "renamed", "--by-position", "--verify")
    assert (done.returncode, done.stdout) == (20, "c the circuits are equal\ns UNSATISFIABLE\n")
    done = lab.run("equiv", ADDER, "changed", "--json")
    assert (done.returncode, json.loads(done.stdout)["effects"]) == (
        10,
        ["output carry_out differs"],
    )


def test_the_circuits_of_the_corpus(lab):
    files = {path.name: path for path, _ in corpus("circuits")}
    assert (
        lab.run("equiv", files["c499.bench"], files["c1355.bench"], "--by-position").returncode
        == 20
    )
    inputs = json.loads(lab.run("solve", files["adder.aig"], "--output", "cOut", "--json").stdout)
    assert sum(inputs["inputs"][f"{x}[{n}]"] << n for x in "ab" for n in range(128)) >> 128
    text = files["c1355.bench"].read_text()
    (lab.folder / "changed").write_text(text.replace("nand(", "nor(", 1))
    assert lab.run("equiv", files["c499.bench"], "changed", "--by-position").returncode == 10

    easy = [path for name, path in files.items() if "miter_" not in name and name != "empty.aag"]
    done = lab.run("compare", *easy, "--unroll", 3, "--config", "", "--config", "--engine circuit")
    assert (done.returncode, done.stdout.count(f"{len(easy)} of {len(easy)}")) == (0, 2)
