"""XOR lines, from the reader to the answer."""

import itertools
import json
from random import Random

import pytest

import qsat
from qsat.errors import InputError, WrongAnswerError
from qsat.formula import Model, limits
from qsat.formula.dimacs import parse_dimacs
from tests.support import formulas
from tests.support.lab import model_in
from tests.support.proofs import check_proof

LONG = "p cnf 9 3\nx1 2 3 4 5 6 7 8 -9 0\n1 0\nx 2 3 0\n"
CONTRADICTORY = "p cnf 7 2\nx1 2 3 4 5 6 7 0\nx7 5 3 1 -2 4 6 0\n"


def parse(text, chunk_size=2**20):
    chunks = (text[at : at + chunk_size].encode() for at in range(0, len(text), chunk_size))
    return parse_dimacs("file", chunks, True)


def random_file(rng):
    """Its text and its models. Variables repeat within an XOR."""
    variables, lines = rng.randint(1, 8), []
    models = list(itertools.product(*((v, -v) for v in range(1, variables + 1))))
    for _ in range(rng.randint(1, 6)):
        mark = rng.choice(("", "x", "x ", " X\t"))
        size = rng.randint(1, 12 if mark else 3)
        row = [rng.choice((-1, 1)) * rng.randint(1, variables) for _ in range(size)]
        counts = ((model, sum(lit in model for lit in row)) for model in models)
        models = [model for model, count in counts if (count % 2 if mark else count)]
        lines.append(mark + " ".join(map(str, [*row, 0])) + rng.choice(("\n", " c x1\r\n")))
    return f"p cnf {variables} {len(lines)}\n{''.join(lines)}", models


def test_answers_and_counts_agree_with_brute_force():
    for seed in range(formulas.ROUNDS // 3):
        text, models = random_file(Random(seed))
        model = qsat.solve(text.encode(), strict=True).model
        assert tuple(model) in models if models else model is None, seed
        assert qsat.solve(text.encode(), engine="ssat", count=True).count == len(models), seed


@pytest.mark.parametrize("chunk_size", [1, 2, 3, 7])
def test_a_chunk_may_end_anywhere(chunk_size, monkeypatch):
    monkeypatch.setattr("qsat.formula.formats.HEAD_SIZE", 1)
    assert parse(LONG, chunk_size) == parse(LONG)


def test_the_header_need_not_count_them():
    assert parse(LONG.replace("9 3", "9 1")) == parse(LONG)


def test_a_projection_has_no_auxiliary_variable():
    assert qsat.solve(f"c p show 2 9 0\n{LONG}".encode(), engine="ssat", count=True).count == 4
    with pytest.raises(InputError, match="from 1 to 9"):
        parse(f"c p show 10 0\n{LONG}").for_counting()


def test_cubes_may_have_variables_that_no_xor_has():
    text = "p inccnf\nx1 2 3 4 5 0\na -1 -2 -3 -4 -5 0\n"
    assert qsat.solve(text.encode()).status == "unsat"
    assert qsat.solve(f"{text}a -1 -2 -3 -4 6 0\n".encode()).model == [-1, -2, -3, -4, 5, 6]


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("p cnf 2 1\nx 0\n", "line 2: an XOR line without literals"),
        ("p cnf 2 2\n1 2\nx1 2 0\n", "line 3: an XOR line begins here"),
        ("p cnf 2 2\nx1 2\nx1 0\n", "line 3: an XOR line begins here"),
        ("p cnf 2 2\n1 0 x1 2 0\n", "line 2: expected a literal, found 'x1'"),
        ("p cnf 2 1\nx1 x2 0\n", "line 2: expected a literal, found 'x2'"),
        ("p cnf 2 2\nx1 2\n", "line 2: clauses end in 0"),
        ("p inccnf\n1 0\na 1 0\nx1 2 0\n", "line 4: a clause after a cube"),
        ("p inccnf\n1 0\na\nx1 2 0\n", "line 4: an XOR line after a cube"),
        ("x1 + x2*x3 + 1\n", "ANF"),
        (f"p cnf {limits.MAX_VARIABLES} 1\nx1 2 3 4 5 0\n", "as clauses, take more than"),
    ],
)
def test_a_bad_line_is_named(text, says):
    with pytest.raises(InputError, match=says):
        parse(text)


def test_a_model_that_breaks_a_line_is_withheld():
    with pytest.raises(WrongAnswerError, match="line 4"):
        Model(bytes([1, 0, 0, 0, 0, 0, 0, 0, 1, 0, 0, 0])).visible_part(parse(LONG))


def test_check_takes_the_models_and_proofs_that_solve_gives(lab, tmp_path):
    sat, unsat, witness, core = (tmp_path / name for name in ("sat", "unsat", "witness", "core"))
    sat.write_text(LONG)
    model = model_in(lab.run("solve", sat).stdout)
    assert len(model) == 9
    witness.write_text(json.dumps({"model": model}))
    assert lab.run("check", sat, witness).returncode == 0
    witness.write_text(json.dumps({"model": [*model[:8], -model[8]]}))
    assert "XOR on line 2" in lab.run("check", sat, witness).stdout

    unsat.write_text(CONTRADICTORY)
    assert lab.run("solve", unsat, "--proof", witness, "--no-binary", "--force").returncode == 20
    assert lab.run("check", unsat, witness, "--core", core).returncode == 0
    check_proof(formulas.dimacs(list(parse(CONTRADICTORY))), witness.read_text())


@pytest.mark.slow
def test_a_cluster_keeps_the_auxiliary_variables_hidden(cluster):
    client = qsat.Client(cluster.url)
    handle = client.submit(LONG.encode())
    assert len(handle.result().model) == 9
    assert client.job(handle.id).result().model == handle.result().model
