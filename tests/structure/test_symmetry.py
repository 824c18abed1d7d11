"""Symmetry never changes whether a formula has a model, and it answers what search cannot."""

from array import array
from collections import Counter
from itertools import permutations, product
from random import Random

import pytest

from qsat.engines.cdcl.solver import Proof, Solver
from qsat.formula import Formula
from qsat.native import new
from qsat.structure.driver import Analysis
from qsat.structure.interface import Finding, Request
from qsat.structure.symmetry import fixing, graph, step
from tests.support import formulas, symmetric
from tests.support.proofs import accepts, binary_to_text, check_proof, checked


def examined(clauses, **request):
    analysis = Analysis(Formula.from_clauses(clauses), Request(**request), ["symmetry"])
    found = None
    while not analysis.finished:
        found = analysis.advance()
    return found or Finding(tuple(analysis.notes))


def variants(seed, monkeypatch):
    """The thresholds are for large formulas, so some seeds go without."""
    rng = Random(seed)
    monkeypatch.setattr(step, "_LEAST_CHOICE", rng.choice((1, 8)))
    monkeypatch.setattr(fixing, "_LEAST_DROPPED", rng.choice((1, 6)))
    if seed % 8:
        both = symmetric.planted(rng)
    else:
        size, extras = rng.randint(2, 3), rng.random() < 0.7
        both = [symmetric.resting_pigeons(size + more, 5, size, extras) for more in (0, 1)]
    return [symmetric.disguised(rng, clauses) for clauses in both]


def has_model(clauses):
    if symmetric.variables_of(clauses) <= 16:
        return formulas.count_models(clauses) > 0
    return formulas.peer(clauses)


def test_a_formula_keeps_its_answer(monkeypatch):
    seen = Counter()
    for seed in range(formulas.ROUNDS // 2):
        for clauses in variants(seed, monkeypatch):
            found, expected = examined(clauses), has_model(clauses)
            added = [[]] if found.refuted else list(found.strengthening or [])
            assert formulas.peer(clauses + added) == expected, seed
            seen.update((expected, note.split()[1]) for note in found.notes)
    assert min(seen[key] for key in product((True, False), ("fixing", "a"))) >= 5, seen


def whole_proof(clauses, found):
    """The finding's, and then that of a search with its clauses. None if there is a model."""
    pieces = list(found.proof)
    if not found.refuted:
        formula = found.added_to(Formula.from_clauses(clauses))
        if Solver(formula, proof=Proof(pieces.append)).solve() == "sat":
            return None
    return b"".join(pieces)


def proofs(seeds, monkeypatch):
    for seed in seeds:
        for clauses in variants(seed, monkeypatch):
            found = examined(clauses, proving=True)
            proof = whole_proof(clauses, found)
            assert (proof is None) == has_model(clauses), seed
            if proof and (found.refuted or found.clauses):
                yield clauses, found, proof


def test_every_lemma_of_a_proof_holds(monkeypatch):
    kinds = Counter()
    for clauses, found, proof in proofs(range(formulas.ROUNDS // 3), monkeypatch):
        check_proof(formulas.dimacs(clauses), binary_to_text(proof))
        checked(clauses, proof)
        checked(clauses, proof, room=0)
        kinds[found.refuted] += 1
    assert kinds[True] >= 5 and kinds[False] >= 2, kinds


@pytest.mark.slow
def test_drat_trim_accepts_the_proofs(monkeypatch, tmp_path):
    formula, file = tmp_path / "formula.cnf", tmp_path / "proof.drat"
    for clauses, _, proof in proofs(range(1000, 1000 + formulas.ROUNDS // 3), monkeypatch):
        formula.write_text(formulas.dimacs(clauses))
        file.write_text(binary_to_text(proof))
        assert accepts("drat-trim", formula, file)


def pigeons_with_ladders(holes):
    rows = formulas.pigeonhole(holes)[: holes + 1]
    for number, column in enumerate(zip(*rows, strict=True)):
        rows = rows + symmetric.ladder(column, (holes + 1 + number) * holes + 1)
    return rows


REFUTED_BY_FIXING = {
    "pigeonhole": lambda: formulas.pigeonhole(14),
    "ladders": lambda: symmetric.cut_up(pigeons_with_ladders(12)),
    "clique": lambda: symmetric.clique_colouring(10, 7, 6),
    "cut up": lambda: symmetric.cut_up(symmetric.resting_pigeons(5, 20, 4)),
    "extras": lambda: symmetric.resting_pigeons(5, 20, 4, extras=True),
}


@pytest.mark.parametrize("name", REFUTED_BY_FIXING)
def test_fixing_alone_refutes(name):
    assert examined(symmetric.shuffled(Random(1), REFUTED_BY_FIXING[name]())).refuted


def test_lex_leader_makes_a_ramsey_number_easy():
    clauses = symmetric.shuffled(Random(1), symmetric.ramsey(4, 4, 18))
    solver = Solver(examined(clauses).added_to(Formula.from_clauses(clauses)))
    solver.load()
    assert solver.step(ticks=10**9, conflicts=30_000) == "unsat"


def test_the_size_of_the_group_is_told():
    """The 5! orders of the nodes, with the colours as they are or swapped."""
    (note,) = examined(symmetric.ramsey(3, 3, 5)).notes
    assert "at least 240 symmetries" in note


def test_a_rotation_is_found_where_there_is_no_swap():
    ring = [[v + 1, (v + 1) % 7 + 1, -((v + 3) % 7 + 1)] for v in range(7)]
    ring += [[-(v + 1), -((v + 1) % 7 + 1), (v + 2) % 7 + 1] for v in range(7)]
    assert "at least 7 symmetries" in examined(ring).notes[0]


def test_what_has_no_proof_is_left_out_and_named():
    clauses = symmetric.ramsey(3, 4, 9)
    found = examined(clauses, proving=True)
    assert not found.clauses and "no DRAT proof" in found.notes[0]


def test_nothing_comes_of_a_formula_without_symmetry():
    assert examined(formulas.random_3sat(Random(1), 200)) == Finding()


def test_nothing_is_added_where_that_would_change_the_question():
    assert examined(formulas.pigeonhole(5, 5), strengthen=False) == Finding()


def test_the_check_of_a_generator_accepts_just_the_symmetries():
    clauses = [[1, 2, -3], [2, 3, -4], [3, 4, -1], [4, 1, -2], [1, 3], [2, 4]]
    g, original, accepted = new(graph.Graph), set(map(frozenset, clauses)), 0
    graph.load(g, 4, Formula.from_clauses(clauses).literals)
    for images in product(*[[v * sign for v in (1, 2, 3, 4) for sign in (1, -1)]] * 4):
        mapped = {frozenset(images[abs(v) - 1] * (v // abs(v)) for v in c) for c in clauses}
        holds = mapped == original and tuple(map(abs, images)) in permutations((1, 2, 3, 4))
        codes = [2 * abs(image) + (image < 0) ^ sign for image in images for sign in (0, 1)]
        lost = graph.first_lost_clause(g, array("I", range(2, 10)), array("I", codes))
        assert (lost == graph.NO_CLAUSE) == holds
        accepted += holds
    assert accepted == 4
