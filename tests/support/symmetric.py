"""Formulas with planted symmetry, and ways to disguise or to spoil it."""

from itertools import combinations, count, pairwise, product

from tests.support.formulas import peer, random_clause


def variables_of(clauses):
    return max((abs(lit) for clause in clauses for lit in clause), default=0)


def numbered(*families):
    """A variable for each key of each family."""
    numbers = count(1)
    return [{key: next(numbers) for key in keys} for keys in families]


def at_most_one(literals):
    return [[-a, -b] for a, b in combinations(literals, 2)]


def clique_colouring(nodes, clique, colours):
    """A graph with a clique and a colouring. It exists unless the clique is the larger."""
    every, members, shades = range(nodes), range(clique), range(colours)
    edge, at, shade = numbered(
        combinations(every, 2), product(members, every), product(every, shades)
    )
    clauses = [[at[m, v] for v in every] for m in members]
    clauses += [[shade[v, c] for c in shades] for v in every]
    clauses += [c for v in every for c in at_most_one([at[m, v] for m in members])]
    for (u, v), joined in edge.items():
        clauses += [[joined, -at[m, u], -at[n, v]] for m in members for n in members if m != n]
        clauses += [[-joined, -shade[u, c], -shade[v, c]] for c in shades]
    return clauses


def resting_pigeons(pigeons, places, holes, extras=False):
    """The relativised pigeonhole principle. `extras` are redundant, and no two places' alike."""
    birds, stops, nests = range(pigeons), range(places), range(holes)
    at, to, used, copy = numbered(product(birds, stops), product(stops, nests), stops, stops)
    clauses = [[at[p, s] for s in stops] for p in birds]
    for s in stops:
        clauses += at_most_one([at[p, s] for p in birds]) + [[-at[p, s], used[s]] for p in birds]
        clauses += [[-used[s], *(to[s, h] for h in nests)]]
        clauses += [[-at[p, s], copy[s]] for p in birds if extras]
    for s, t in combinations(stops, 2):
        clauses += [[-used[s], -used[t], -to[s, h], -to[t, h]] for h in nests]
        if extras:
            clauses += [[-copy[s], -used[t], -to[s, h], -to[t, h]] for h in nests]
            clauses += [[-used[s], -used[t], -at[0, s], -at[0, t]]] * (s == 0)
    return clauses


def ramsey(red, blue, nodes):
    (edge,) = numbered(combinations(range(nodes), 2))
    return [
        [sign * edge[pair] for pair in combinations(clique, 2)]
        for sign, size in ((-1, red), (1, blue))
        for clique in combinations(range(nodes), size)
    ]


def shuffled(rng, clauses):
    """Variables, signs, clauses and literals."""
    variables = variables_of(clauses)
    names = [0, *random_clause(rng, variables, variables)]
    renamed = [[names[lit] if lit > 0 else -names[-lit] for lit in clause] for clause in clauses]
    return [rng.sample(clause, len(clause)) for clause in rng.sample(renamed, len(renamed))]


def cut_up(clauses):
    """Into clauses of three literals."""
    links, short = count(variables_of(clauses) + 1), []
    for clause in clauses:
        while len(clause) > 3:
            short.append([*clause[:2], link := next(links)])
            clause = [-link, *clause[2:]]
        short.append(clause)
    return short


def ladder(literals, first_new):
    """The sequential encoding of at-most-one."""
    steps = range(first_new, first_new + len(literals) - 1)
    clauses = [[-a, b] for a, b in pairwise(steps)]
    for step, (lit, following) in zip(steps, pairwise(literals), strict=True):
        clauses += [[-lit, step], [-step, -following]]
    return clauses


def _swaps(variable, moves):
    return [{v: variable[move(key)] for key, v in variable.items()} for move in moves]


def _swap(index, first):
    return {first: first + 1, first + 1: first}.get(index, index)


def _matrix(rng):
    rows, columns = rng.randint(2, 5), rng.randint(2, 5)
    (cell,) = numbered(product(range(rows), range(columns)))
    moves = [lambda key, c=c: (key[0], _swap(key[1], c)) for c in range(columns - 1)]
    if rng.random() < 0.4:
        moves += [lambda key, r=r: (_swap(key[0], r), key[1]) for r in range(rows - 1)]
    elif rng.random() < 0.3:  # Only rotations, which no swap is among.
        moves = [lambda key: (key[0], (key[1] + 1) % columns)]
    choices = [[cell[r, c] for c in range(columns)] for r in range(rows)]
    return len(cell), _swaps(cell, moves), choices


def _edges(rng):
    nodes = rng.randint(4, 6)
    (edge,) = numbered(combinations(range(nodes), 2))
    moves = [lambda key, n=n: tuple(sorted(_swap(v, n) for v in key)) for n in range(nodes - 1)]
    return len(edge), _swaps(edge, moves), [[v for key, v in edge.items() if 0 in key]]


def _signed(rng):
    variables, generators = rng.randint(4, 12), []
    for _ in range(rng.randint(1, 3)):
        images = random_clause(rng, variables, rng.randint(1, min(variables, 6)))
        generators.append(dict(zip(sorted(map(abs, images)), images, strict=True)))
    return variables, generators, []


def _orbit(clause, generators):
    seen = {frozenset(clause)}
    for known in (found := list(seen)):
        for g in generators:
            image = frozenset(g.get(lit, lit) if lit > 0 else -g.get(-lit, -lit) for lit in known)
            if image not in seen:
                seen.add(image)
                found.append(image)
    return list(map(sorted, found))


def planted(rng):
    """Two formulas. The first has few models, so that losing too many shows; the second none."""
    variables, generators, choices = rng.choice((_matrix, _matrix, _edges, _signed))(rng)
    clauses = [clause for choice in choices for clause in _orbit(choice, generators)]
    refused, exclusive = [[1], [-1]], rng.random() < 0.5
    for _ in range(30):
        clause = random_clause(rng, variables, rng.randint(2, min(variables, 4)))
        clause = [-abs(lit) for lit in clause] if choices and exclusive else clause
        if len(orbit := _orbit(clause, generators)) > 120:
            continue
        if peer(clauses + orbit):
            clauses += orbit
        else:
            refused = orbit
    return clauses, clauses + refused


def disguised(rng, clauses):
    """Now and then a near miss, which has lost some or all of its symmetry."""
    clauses, variables = rng.sample(clauses, len(clauses)), max(variables_of(clauses), 3)
    match rng.randrange(9):
        case 0:
            clauses = clauses[1:]
        case 1:
            clauses += [random_clause(rng, variables, rng.randint(1, 3))]
        case 2:
            clauses[:1] = [[-first, *rest] for first, *rest in clauses[:1]]
        case 3:
            clauses += [[1, -1, 2], *clauses[:2], *(2 * clause for clause in clauses[:3])]
        case 4:
            clauses = cut_up(clauses)
        case 5:
            clauses += ladder(random_clause(rng, variables, 3), variables + 1)
    return shuffled(rng, clauses)
