"""Seeded formulas, random and structured, and the oracles that judge answers to them."""

import itertools
import os
from random import Random

from pysat.solvers import Cadical153

ROUNDS = int(os.environ.get("QSAT_TEST_ROUNDS", 300))
"""How many seeds a property test tries, give or take a factor."""


def random_clause(rng, variables, size):
    return [rng.choice((-1, 1)) * v for v in rng.sample(range(1, variables + 1), size)]


def random_3sat(rng, variables, ratio=4.26):
    return [random_clause(rng, variables, 3) for _ in range(int(ratio * variables))]


def untidy(rng, variables):
    """Units, repeated literals, tautologies and now and then an empty clause."""
    sizes = rng.choices(range(6), (0.02, 2, 10, 20, 8, 4), k=rng.randint(0, 5 * variables))
    return [[rng.choice((-1, 1)) * rng.randint(1, variables) for _ in range(n)] for n in sizes]


def mixed(rng):
    """Enough binary clauses for equivalences and failed literals."""
    variables = rng.randint(40, 110)
    sizes = [2] * int(0.45 * variables) + [3] * int(2.3 * variables) + [4] * variables
    return [random_clause(rng, variables, size) for size in sizes]


def pigeonhole(holes, pigeons=None):
    rows = [[p * holes + h + 1 for h in range(holes)] for p in range(pigeons or holes + 1)]
    apart = [[-a[h], -b[h]] for a, b in itertools.combinations(rows, 2) for h in range(holes)]
    return rows + apart


def colouring(rng):
    nodes, colours = rng.randint(8, 13), rng.randint(4, 6)
    rows = [[n * colours + c + 1 for c in range(colours)] for n in range(nodes)]
    edges = [pair for pair in itertools.combinations(rows, 2) if rng.random() < 0.72]
    return rows + [[-a[c], -b[c]] for a, b in edges for c in range(colours)]


def xor_clauses(literals):
    """An even number of the literals is true."""
    signs = itertools.product((1, -1), repeat=len(literals))
    return [
        [s * lit for s, lit in zip(row, literals, strict=True)]
        for row in signs
        if row.count(-1) % 2
    ]


def gate_clauses(kind, output, inputs):
    if kind == "and":
        return [[-output, lit] for lit in inputs] + [[output, *(-lit for lit in inputs)]]
    if kind == "xor":
        return xor_clauses([output, *inputs])
    c, t, e = inputs
    return [[-c, -t, output], [-c, t, -output], [c, -e, output], [c, e, -output]]


def miter(rng):
    """Two copies of a random circuit, in half the cases with one wire negated, that must differ."""
    inputs, count = rng.randint(6, 12), rng.randint(15, 70)
    fault, clauses = rng.randrange(2 * count), []

    def copy(lit):
        return lit if abs(lit) <= inputs else lit + (count if lit > 0 else -count)

    for number in range(count):
        kind = rng.choice(("and", "and", "xor", "ite"))
        arity = {"and": rng.choice((2, 2, 3, 6)), "xor": rng.choice((2, 2, 3, 4)), "ite": 3}[kind]
        output, wires = inputs + number + 1, random_clause(rng, inputs + number, arity)
        twins = [copy(wire) for wire in wires]
        if rng.random() < 0.2:
            wires[-1], twins[-1] = twins[0] * (sign := rng.choice((-1, 1))), wires[0] * sign
        if number == fault:
            twins[0] = -twins[0]
        clauses += gate_clauses(kind, output, wires) + gate_clauses(kind, copy(output), twins)
    differences = [inputs + 2 * count + 1 + index for index in range(4)]
    for index, difference in enumerate(differences):
        output = inputs + count - index
        clauses += gate_clauses("xor", difference, [output, copy(output)])
    return [*clauses, differences]


def parity(rng):
    variables = rng.randint(15, 30)
    rows = [random_clause(rng, variables, rng.randint(2, 5)) for _ in range(variables)]
    return [clause for row in rows for clause in xor_clauses(row)]


def needle(rng, variables, satisfiable=True):
    """Parities that have exactly one model, or with one more none. No search finds it quickly."""
    while True:
        places = rng.sample(3 * list(range(1, variables + 1)), 3 * variables)
        rows = [set(places[at : at + 3]) for at in range(0, len(places), 3)]
        if _rank(rows) == variables:
            break
    true = {v for v in range(1, variables + 1) if rng.random() < 0.5}
    equations = [(sorted(row), len(row & true) % 2) for row in rows]
    if not satisfiable:
        row = set(rng.sample(range(1, variables + 1), 3))
        equations.append((sorted(row), 1 - len(row & true) % 2))
    return [c for (v, *rest), odd in equations for c in xor_clauses([-v if odd else v, *rest])]


def _rank(rows):
    basis = []
    for row in rows:
        bits = sum(1 << variable for variable in row)
        for other in basis:
            bits = min(bits, bits ^ other)
        basis += [bits] * bool(bits)
    return len(basis)


FAMILIES = {
    "3sat": lambda rng: random_3sat(rng, rng.randint(30, 90)),
    "mixed": mixed,
    "miter": miter,
    "parity": parity,
    "colouring": colouring,
    "pigeonhole": lambda rng: pigeonhole(holes := rng.randint(4, 6), holes + rng.randint(0, 1)),
}


def any_family(seed):
    rng = Random(seed)
    return rng, rng.choice(list(FAMILIES.values()))(rng)


def satisfies(model, clauses):
    true = set(model)
    return all(true.intersection(clause) for clause in clauses)


def brute_force(clauses, variables):
    models = itertools.product(*((v, -v) for v in range(1, variables + 1)))
    return any(satisfies(model, clauses) for model in models)


def peer(clauses, assumptions=()):
    if [] in clauses:
        return False
    with Cadical153(bootstrap_with=clauses) as solver:
        return solver.solve(assumptions=list(assumptions))


def dimacs(clauses):
    variables = max((abs(lit) for clause in clauses for lit in clause), default=0)
    lines = (" ".join(map(str, [*clause, 0])) + "\n" for clause in clauses)
    return f"p cnf {variables} {len(clauses)}\n" + "".join(lines)


def count_models(clauses):
    """Each bit of a large integer is an assignment."""
    variables = max((abs(lit) for clause in clauses for lit in clause), default=0)
    every, columns = 1, {}
    for variable in range(1, variables + 1):
        half = 2 ** (variable - 1)
        columns = {v: bits | bits << half for v, bits in columns.items()} | {
            variable: every << half
        }
        every |= every << half
    allowed = every
    for clause in clauses:
        satisfied = 0
        for lit in clause:
            satisfied |= columns[lit] if lit > 0 else every ^ columns[-lit]
        allowed &= satisfied
    return allowed.bit_count()
