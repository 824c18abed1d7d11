"""`--count` counts projections, and refuses weights."""

import io
import json
from random import Random

import pytest
from pysat.formula import CNF

import qsat
from qsat.cluster.protocol.options import JobOptions
from qsat.cluster.store import keys
from qsat.errors import ClusterError, InputError
from qsat.formula import Formula, directives, source
from qsat.solving.sources import problem_from
from tests.engines.test_engines import countable
from tests.support import formulas, simulated
from tests.support.counting import count_projections
from tests.support.formulas import ROUNDS

CLAUSES = "1 2 0\n3 4 -4 0\n"
PLAIN = "p cnf 4 2\n" + CLAUSES
COUNT = {"engine": "ssat", "count": True}


def count(text):
    result = qsat.solve(io.StringIO(text), **COUNT)
    return result.count, result.projected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("c t pmc\np cnf 4 2\nc p show 1 2 0\n" + CLAUSES, 3),
        ("c ind 1 2 0\n" + PLAIN, 3),
        (PLAIN + "c p show 2 1 2", 3),
        ("c p show 1 0\np cnf 4 2\n1\nc ind 3 0\n2 0\n3 4 -4 0 c p show 2 0\n", 6),
        ("C\tP  SHOW 1 2 0 c two\r\n" + PLAIN, 3),
        ("p cnf 4 2 c ind 1 2 0\n" + CLAUSES, 3),
        ("p pcnf 4 2 2\nvp 1 2 0\n" + CLAUSES, 3),
        ("p pcnf 4 2\n" + CLAUSES + "vp 1 0\nvp 2 0", 3),
        (PLAIN + "vp 1 2 0\n", 3),
        ("c p show 0\n" + PLAIN, 1),
        ("c ind 0\n" + PLAIN, 1),
        ("p pcnf 4 2 0\n" + CLAUSES, 1),
        ("c p show 0\np cnf 1 2\n1 0\n-1 0\n", 0),
        ("c p show 1 2 9 0\np cnf 9 2\n" + CLAUSES, 6),
        ("c p show 1 2 0\nc p optshow 1 2 3 0\nc MUST MULTIPLY BY 2**0\n" + PLAIN, 3),
        ("c p show" + " 1" * 200_000 + " 2 0\n" + PLAIN, 3),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_every_spelling_of_a_projection(text, expected):
    assert count(text) == (expected, True)


@pytest.mark.parametrize(
    "comment",
    ["c t mc", "c index 1 0", "c ind is short", "c c p show 1 0", "c max 3", "c weights: none"],
)
def test_prose_is_no_directive(comment):
    assert count(f"{comment}\n{PLAIN}") == (12, False)


@pytest.mark.parametrize("padding", range(24))
def test_a_directive_may_lie_across_chunks(tmp_path, monkeypatch, padding):
    monkeypatch.setattr(source, "CHUNK_SIZE", 2**17)
    head = f"{PLAIN}c ".ljust(2**17 - padding, "x")
    (tmp_path / "f").write_text(f"{head}\nc  ind 1 0\nvp 2 0\nc w\nc ind 5 0", newline="")
    with pytest.raises(InputError, match=r"line 8: .* not '5'"):
        qsat.solve(tmp_path / "f", **COUNT)
    assert problem_from(tmp_path / "f").formula.directives.projection(5) == (1, 2, 5)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("c p weight 1 0.3 0", "weights"),
        ("c t wmc", "weights"),
        ("c t pwmc", "weights"),
        ("c weights 0.5 0.5 1 1", "weights"),
        ("c w 1 0.3", "weights"),
        ("c MUST MULTIPLY BY 2**3", "MULTIPLY"),
        ("c max 1 2 0", "Max#SAT"),
        ("c t pmc", "no line lists the variables"),
        ("c p show 5 0", "from 1 to 4, not '5'"),
        ("c ind -1 0", "not '-1'"),
        ("c p show 1,2", "not '1,2'"),
    ],
)
def test_what_we_cannot_count_is_refused_but_solved(line, message):
    with pytest.raises(InputError, match=f"line 4: .*{message}"):
        count(f"{PLAIN}{line}\n")
    assert qsat.solve(f"{PLAIN}{line}\n".encode(), strict=True).status == "sat"


def test_directives_that_were_not_kept_are_not_passed_over():
    text = PLAIN + f"c ind {' ' * 2**20}\n" * (directives.MOST_BYTES >> 19)
    with pytest.raises(InputError, match="MiB of projections"):
        count(text)


def test_a_header_with_another_size_of_projection_warns(caplog):
    assert count("p pcnf 4 2 3\nvp 1 2 0\n" + CLAUSES) == (3, True)
    assert "says 3 projected variables, but there are 2" in caplog.text


def test_a_pysat_formula_keeps_its_projection():
    assert qsat.solve(CNF(from_string="c ind 1 2 0\n" + PLAIN), **COUNT).count == 3


def test_only_a_projection_that_is_counted_changes_the_hash():
    texts = [f"{line}\n{PLAIN}" for line in ("c", "c ind 0", "c ind 1 0", "c ind 2 0")]
    read = [problem_from(text.encode()).formula for text in texts]
    released = "132613fea8e635bd7864eec871432c25059d708943f605da7f81d4ef2b5929c7"
    assert {formula.digest for formula in read} == {read[0].for_counting().digest} == {released}
    assert len({formula.for_counting().digest for formula in read}) == 4


def projected_formula(rng):
    """Some have so many hidden variables that one projection spans several blocks."""
    clauses = countable(rng) if rng.random() < 0.8 else formulas.random_3sat(rng, 20, 3.5)
    plain = Formula.from_clauses(clauses)
    size = rng.choice((rng.randint(0, plain.variables), min(plain.variables, rng.randint(1, 4))))
    shown = tuple(sorted(rng.sample(range(1, plain.variables + 1), size)))
    formula = Formula(plain.variables, plain.literals, projection=shown)
    return formula, count_projections(clauses, shown)


def test_projections_are_counted_as_brute_force_does():
    for seed in range(ROUNDS // 2):
        formula, expected = projected_formula(Random(seed))
        assert qsat.solve(formula, **COUNT, seed=seed).count == expected, seed


@pytest.mark.slow
def test_so_they_are_on_a_cluster_whatever_is_lost_repeated_or_late(monkeypatch):
    options, splits = JobOptions.given(**COUNT, slice_conflicts=1, split_after=0), 0
    for seed in range(ROUNDS // 4):
        formula, expected = projected_formula(rng := Random(seed))
        with monkeypatch.context() as patch:
            patch.setattr(Formula, "from_clauses", lambda given: given)
            cluster = simulated.SimulatedCluster(formula, options, workers=rng.randint(1, 5))
        for _ in cluster.run_through_faults(rng):
            pass
        assert cluster.job.models == expected, seed
        splits += cluster.job.splits
    assert splits


@pytest.mark.slow
def test_the_commands_count_projections_and_keep_them_apart(cluster):
    for name, line in ("plain", "c"), ("shown", "c p show 1 2 0"), ("weights", "c t wmc"):
        (cluster.folder / name).write_text(f"{line}\n{PLAIN}")
    flags = "--engine", "ssat", "--count"
    for command in "solve", "submit":
        assert "type mc\nc s exact arb int 12\n" in cluster.run(command, "plain", *flags).stdout
        assert "type pmc\nc s exact arb int 3\n" in cluster.run(command, "shown", *flags).stdout
        refused = cluster.run(command, "weights", *flags)
        assert (refused.returncode, "weights" in refused.stderr.split("line 1")[1]) == (1, True)
    for text, expected in (PLAIN, 3), ("p cnf 2 1\n0\n", 0):
        job = cluster.client.submit(f"c ind 1 2 0\n{text}".encode(), **COUNT)
        result = cluster.client.job(job.id).result(60)
        assert (result.count, result.projected) == (expected, True)
    assert cluster.client.submit(cluster.folder / "shown").result(60).count is None


@pytest.mark.slow
def test_a_stored_formula_is_refused_by_a_reader_that_overlooks_its_projection(lab):
    lab.serve()
    job = lab.client.submit(f"c ind 1 0\n{PLAIN}".encode(), **COUNT)
    assert qsat.Client(lab.url).job(job.id).formula().projection == (1,)
    key = keys.formula(job.formula().digest)
    header = json.loads(lab.redis.lindex(key, 0))
    del header["projection"]
    lab.redis.lset(key, 0, json.dumps(header))
    with pytest.raises(ClusterError, match="another hash"):
        qsat.Client(lab.url).job(job.id).formula()
