"""Cube files (iCNF): SAT if any cube is, UNSAT if none is."""

from random import Random

import pytest

import qsat
from qsat.errors import InputError, QsatError
from qsat.formula import read_dimacs
from tests.support import formulas
from tests.support.lab import corpus


def write(path, clauses, cubes):
    lines = [*([*c, 0] for c in clauses), *(["a", *cube, 0] for cube in cubes)]
    path.write_text("p inccnf\n" + "".join(" ".join(map(str, line)) + "\n" for line in lines))
    return path


def test_the_corpus(cluster):
    for path, answer in corpus("icnf"):
        assert qsat.solve(path).status == answer.lower(), path
        assert cluster.client.submit(path).result(60).status == answer.lower(), path


def test_answers_agree_with_a_peer_on_threads_and_on_the_cluster(cluster, tmp_path):
    answers, splits = set(), 0
    for seed in range(25):
        rng = Random(seed)
        clauses = formulas.random_3sat(rng, 150, ratio=4.1)
        cubes = [formulas.random_clause(rng, 150, 9) for _ in range(rng.choice((1, 2, 7, 90)))]
        path = write(tmp_path / "cubes", clauses, cubes)
        expected = "sat" if any(formulas.peer(clauses, cube) for cube in cubes) else "unsat"
        job = cluster.client.submit(path, slice_conflicts=5, split_after=0)
        for result in (job.result(60), qsat.solve(path), qsat.solve(path, threads=3)):
            assert result.status == expected, seed
            assert expected == "unsat" or any(set(cube) <= set(result.model) for cube in cubes)
        answers.add(expected)
        splits += job.progress().splits
    assert answers == {"sat", "unsat"}
    assert splits


def test_a_stored_answer_does_not_pass_between_a_formula_and_its_cubes(cluster, tmp_path):
    assert cluster.client.submit([[1, 2]]).result(30).status == "sat"
    path = write(tmp_path / "cubes", [[1, 2]], [[-1, -2]])
    assert cluster.client.submit(path).result(30).status == "unsat"
    with pytest.raises(QsatError, match="no portfolio"):
        cluster.client.submit(path, strategy="portfolio")
    assert "a cube file has no proof" in cluster.run("solve", path, "--proof", "p").stderr


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("1 0\na 1 0\n2 0\na 2 0\n", "line 4: a clause after a cube"),
        ("1 0\na 1 0\n2 0\n", "line 4: a clause after a cube"),
        ("1 0\na 1\na 2 0\n", "line 3: clauses and cubes end in 0"),
        ("1\na 1 0\n", "line 2: clauses and cubes end in 0"),
        ("1 0\na 1 0\na 2", "line 4: clauses end in 0"),
        ("1 2", "line 2: clauses end in 0"),
    ],
)
def test_a_malformed_cube_file_is_refused(tmp_path, body, message):
    (tmp_path / "cubes").write_text("p inccnf\n" + body)
    with pytest.raises(InputError, match=message):
        read_dimacs(tmp_path / "cubes")
