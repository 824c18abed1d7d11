"""Mutated DIMACS and cube files end in a right answer or a clear error."""

import bz2
import gzip
import lzma

import pytest

import qsat
from qsat.cluster.protocol.packing import pack
from qsat.solving.problem import read_problem
from tests.support import formulas, fuzz
from tests.support.counting import count_projections
from tests.support.lab import ROOT, posix_only

PLAIN = b"c a comment\np cnf 5 6\n1 -2 3 0\n-1 2 0 c two\n4 5\n-3 0\n-4 -5 0\n2 4 0\n-2 -3 5 0\n"
CUBES = b"c cubes\np inccnf\n1 2 3 0\n-1 -2 0\n-3 4 0\na 1 2 0\na -1 -2 -4 0\na 3 0\n"
WORDS = [b"p cnf 3 2\n", b"p inccnf\n", b"c ", b"a ", b"0 ", b"%\n", b"\x1a", b"x", b"h ", b"vp "]
WORDS += [b"c p show ", b"c ind 2 0\n", b"c t pmc\n", b"c p weight 1 0.5 0\n", b"-1 ", b"7 "]


def solve_and_count(path):
    """Against brute force, where that is quick."""
    problem = read_problem(path)
    formula, result = problem.formula, qsat.solve(problem)
    if formula.variables > 12:
        return
    clauses = list(formula)
    under_cubes = ([*clauses, *([lit] for lit in cube)] for cube in formula.listed_cubes)
    assert (result.status == "sat") == any(map(formulas.count_models, under_cubes))
    if not formula.cubes:
        count = qsat.solve(problem, engine="ssat", count=True).count
        shown = formula.for_counting().projection
        shown = range(1, formula.visible + 1) if shown is None else shown
        assert count == count_projections(clauses, shown)


def saved_in_many_ways(text):
    packed = (packer(text) for packer in (bz2.compress, lzma.compress, pack))
    utf_16, windows = text.decode().encode("utf-16"), text.replace(b"\n", b"\r\n")
    return [*6 * [text], utf_16, windows, gzip.compress(text, mtime=0), *packed]


DIMACS = fuzz.Target(
    solve_and_count,
    [
        *saved_in_many_ways(PLAIN),
        *(path.read_bytes() for path in sorted((ROOT / "tests/inputs").glob("*.cnf"))),
        *3 * [b"c t pmc\nc p show 1 2 0\n" + PLAIN + b"c ind 5 0\n"],
        *3 * [b"p pcnf 9 2 2\nvp 1 8 0\n1 2 3 4 5 6 7 0\n-8 9 -1 0\n"],
        formulas.dimacs(formulas.pigeonhole(3)).encode(),
        *3 * [b"p cnf 7 4\nx1 -2 3 4 5 6 0\n1 2 0\nx -7 1 0\n-3 7 0\n"],
    ],
    WORDS,
)
ICNF = fuzz.Target(
    solve_and_count,
    [*saved_in_many_ways(CUBES), b"p inccnf\n1 0\n-1 2 0\na -2 0\na 0\n", b"p inccnf\n1 -1 0\n"],
    WORDS,
)


@posix_only
@pytest.mark.slow
@pytest.mark.parametrize("target", ["DIMACS", "ICNF"])
def test_a_short_run_finds_nothing(target, tmp_path):
    fuzz.check(f"{__name__}:{target}", tmp_path, cases=1500)
