"""Formulas with planted XORs and cardinality constraints, and a judge of what a method finds."""

from collections import defaultdict
from itertools import combinations, product

from pysat.card import CardEnc, EncType

from qsat.formula import Formula
from qsat.structure.driver import Analysis
from qsat.structure.interface import Finding, Request
from tests.support.formulas import count_models, peer, random_clause, satisfies, xor_clauses
from tests.support.proofs import checked

ENCODINGS = ("seqcounter", "totalizer", "sortnetwrk", "cardnetwrk", "mtotalizer")
ONLY_FOR_ONE = ("bitwise", "ladder")
_BRUTE_FORCE_VARIABLES = 18


def largest_variable(clauses):
    return max(map(abs, (lit for clause in clauses for lit in clause)), default=0)


def disguised(rng, clauses):
    """With the variables, signs, literals and clauses shuffled."""
    images = random_clause(rng, largest_variable(clauses), largest_variable(clauses))
    names = {sign * v: sign * image for v, image in enumerate(images, 1) for sign in (1, -1)}
    clauses = [[names[lit] for lit in rng.sample(clause, len(clause))] for clause in clauses]
    return rng.sample(clauses, len(clauses))


def near_miss(rng, clauses):
    """With one small change, or none."""
    clauses = [list(clause) for clause in clauses]
    clause, other = rng.choice(clauses), random_clause(rng, largest_variable(clauses), 1)
    match rng.randrange(8):
        case 0 | 1:
            clauses.remove(clause)
        case 2 if clause:
            clause[0] = -clause[0]
        case 3:
            clause += other
        case 4:
            clauses.append(other)
        case 5:
            clauses.append(clause + clause[:1])
    return clauses


def stars(edges):
    """For each node, the variables of its edges."""
    by_node = defaultdict(list)
    for variable, edge in enumerate(edges, 1):
        for node in edge:
            by_node[node].append(variable)
    return by_node


def regular_graph(rng, nodes, degree):
    """Connected, and of an even degree. It may have an edge twice."""
    cycles = (rng.sample(range(nodes), nodes) for _ in range(degree // 2))
    return [(cycle[at - 1], cycle[at]) for cycle in cycles for at in range(nodes)]


def tseitin(rng, nodes, degree=4, odd=True):
    first, *others = stars(regular_graph(rng, nodes, degree)).values()
    rows = [[-first[0] if odd else first[0], *first[1:]], *others]
    return [clause for row in rows for clause in xor_clauses(row)]


def at_most(literals, bound, encoding=None, clauses=()):
    """An encoding's variables are above those of `clauses`."""
    if not encoding:
        return [[-lit for lit in subset] for subset in combinations(literals, bound + 1)]
    top = largest_variable(clauses)
    return CardEnc.atmost(literals, bound, top, encoding=getattr(EncType, encoding)).clauses


def exact_cover(sets):
    return [c for star in stars(sets).values() for c in (star, *at_most(star, 1))]


def partition(items, size):
    return exact_cover(combinations(range(items), size))


def chessboard(side, removed):
    cells = set(product(range(side), repeat=2)) - set(removed)
    pairs = (((x, y), other) for x, y in sorted(cells) for other in ((x + 1, y), (x, y + 1)))
    return exact_cover(pair for pair in pairs if pair[1] in cells)


def pigeons_in(rng, pigeons, holes, choices, room=1, encoding=None):
    """Each pigeon has so many holes to choose from, and each hole has room for so many."""
    edges = [(p, -1 - h) for p in range(pigeons) for h in rng.sample(range(holes), choices)]
    clauses = [star for node, star in stars(edges).items() if node >= 0]
    for node, star in stars(edges).items():
        if node < 0 and len(star) > room:
            clauses += at_most(star, room, encoding, clauses)
    return clauses


def subset_cardinality(rng, side, extra=True):
    """Half the edges or more at each node on the left, half or fewer at those on the right."""
    edges = [(u, -1 - v) for _ in range(4) for u, v in enumerate(rng.sample(range(side), side))]
    return [
        clause
        for node, star in stars(edges + [(0, -1)] * extra).items()
        for clause in at_most(star if node < 0 else [-v for v in star], len(star) // 2)
    ]


def decoding(rng, bits, samples, errors, allowed):
    """Parities of hidden bits, of which some are wrong. Each sample has a variable for that."""
    hidden = {v for v in range(1, bits + 1) if rng.random() < 0.5}
    wrong, top, clauses = rng.sample(range(samples), errors), bits + samples, []
    for sample in range(samples):
        row = rng.sample(range(1, bits + 1), bits // 2)
        is_odd = (len(hidden.intersection(row)) + (sample in wrong)) % 2
        total = (bits + 1 + sample) * (-1 if is_odd else 1)
        for variable in row[1:]:
            clauses += xor_clauses([total, variable, top := top + 1])
            total = top
        clauses += xor_clauses([total, row[0]])
    slips = list(range(bits + 1, bits + samples + 1))
    return clauses + at_most(slips, allowed, "seqcounter", clauses)


def examined(method, clauses, **request):
    """Its finding, with all notes."""
    analysis = Analysis(Formula.from_clauses(clauses), Request(**request), [method])
    while not analysis.finished:
        if finding := analysis.advance():
            return finding
    return Finding(tuple(analysis.notes))


def has_model(clauses):
    is_small = largest_variable(clauses) <= _BRUTE_FORCE_VARIABLES
    return count_models(clauses) > 0 if is_small else peer(clauses)


def judge(method, clauses, proving):
    """Check all that the method claims, and return what kind of claim it was."""
    finding = examined(method, clauses, proving=proving)
    if finding.model:
        assert satisfies(finding.model.literals(), clauses)
        return "model"
    if finding.implied:
        assert not any(peer(clauses, [-lit for lit in clause]) for clause in finding.implied)
        return "implied"
    if not finding.refuted:
        return "nothing"
    assert not has_model(clauses)
    if proving:
        checked(clauses, b"".join(finding.proof), room=0)
    return "refuted"
