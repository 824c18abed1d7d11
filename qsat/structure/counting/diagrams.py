"""DRAT for any sum of constraints, by decision diagrams (Bryant, Biere and Heule 2022).

An inequality becomes a diagram, with a new variable for each node and a unit for the root. That
two of them imply their sum is shown for each triple of nodes that some assignment leads to.
Constraints are added in pairs, neighbours first, so that their variables cancel early.
"""

from collections import defaultdict
from collections.abc import Iterable
from itertools import chain
from typing import NamedTuple, TypeAlias

from qsat.structure.counting.constraints import AtMost, Inequality, Refutation
from qsat.structure.lemmas import Clause, Lemmas
from qsat.structure.pacing import Ticking

_TRUE, _FALSE = 2**40, -(2**40)
"""The two leaves. As literals, they are never written."""
_Term: TypeAlias = tuple[int, AtMost]
_Triple: TypeAlias = tuple[int, int, int]


class _Node(NamedTuple):
    variable: int
    high: int
    low: int


class _Diagram(NamedTuple):
    inequality: Inequality
    root: int
    nodes: dict[int, _Node]
    definitions: list[Clause]


_ALWAYS = _Diagram(Inequality({}, 0), _TRUE, {}, [])


def prove_sums(lemmas: Lemmas, refutation: Refutation) -> Ticking[list[bytes]]:
    """Any `bound + 1` literals of a constraint must make unit propagation fail."""
    prover, total = _Prover(lemmas), _ALWAYS
    for terms, divisor in refutation:
        terms = prover.neighbours_first(terms)
        yield 50 * sum(len(constraint.literals) for _, constraint in terms)
        multiplier, part = yield from prover.add(terms)
        quotient = Inequality.sum([(multiplier, part.inequality)]).divided(divisor)
        both = Inequality.sum([(1, total.inequality), (1, quotient)])
        total = yield from prover.derive(total, part, both)
    lemmas.add([[]])
    return [lemmas.take()]


class _Prover:
    def __init__(self, lemmas: Lemmas) -> None:
        self._lemmas = lemmas
        self._ranks: dict[int, int] = {}
        """The order of the variables, from the root down."""
        self._is_refuted = False

    def neighbours_first(self, terms: list[_Term]) -> list[_Term]:
        """Breadth first. The variables are ranked as they are met."""
        terms_with, order, seen = defaultdict[int, list[int]](list), list[int](), set[int]()
        for index, (_, constraint) in enumerate(terms):
            for lit in constraint.literals:
                terms_with[abs(lit)].append(index)
        for start in range(len(terms)):
            reached = [start]
            for index in reached:
                if index not in seen:
                    seen.add(index)
                    order.append(index)
                    for variable in map(abs, terms[index][1].literals):
                        self._ranks.setdefault(variable, len(self._ranks))
                        reached += terms_with.pop(variable, ())
        return [terms[index] for index in order]

    def add(self, terms: list[_Term]) -> Ticking[tuple[int, _Diagram]]:
        """Their sum is a multiple of the diagram's inequality."""
        if len(terms) == 1:
            return terms[0][0], (yield from self._given(terms[0][1]))
        m, left = yield from self.add(terms[: len(terms) // 2])
        n, right = yield from self.add(terms[len(terms) // 2 :])
        total = Inequality.sum([(m, left.inequality), (n, right.inequality)])
        return 1, (yield from self.derive(left, right, total))

    def derive(self, left: _Diagram, right: _Diagram, implied: Inequality) -> Ticking[_Diagram]:
        if self._is_refuted:
            return _ALWAYS
        total = yield from self._define(implied)
        nodes = left.nodes | right.nodes | total.nodes
        triples, layers = {(left.root, right.root, total.root)}, []
        for variable in sorted({node.variable for node in nodes.values()}, key=self._rank):
            layer, following = list[Clause](), set[_Triple]()
            for triple in triples:
                a, b, c = triple
                if a == _FALSE or b == _FALSE or c == _TRUE:
                    continue
                high, low = zip(*(_branches(nodes, n, variable) for n in triple), strict=True)
                following |= {high, low}
                if high != triple:
                    layer.append([lit for lit in (-a, -b, c) if lit != _FALSE])
                yield 200
            triples = following
            layers.append((variable, layer))
        for variable, layer in reversed(layers):
            cases = [[*clause, variable] for clause in layer]
            self._lemmas.add(cases + layer)
            self._lemmas.delete(cases)
            yield 100 * len(layer)
        steps = chain.from_iterable(layer for _, layer in layers)
        self._conclude(total, chain(steps, left.definitions, right.definitions))
        return total

    def _given(self, constraint: AtMost) -> Ticking[_Diagram]:
        """A node holds if the literals on a way to it are true: first those of the longest ways."""
        if self._is_refuted:
            return _ALWAYS
        diagram = yield from self._define(Inequality.of(constraint))
        if diagram.root == _FALSE:  # It has two variables with both signs.
            self._lemmas.add([-lit] for lit in constraint.literals)
        literals, ways = set(constraint.literals), [[diagram.root]]
        for node, *false in ways:
            if node in diagram.nodes:
                variable, high, low = diagram.nodes[node]
                ways.append([high, *false, -variable] if variable in literals else [high, *false])
                ways.append([low, *false] if variable in literals else [low, *false, variable])
            yield 100 + 10 * len(false)
        steps = [way for way in reversed(ways[1:]) if way[0] in diagram.nodes]
        self._lemmas.add(steps)
        self._conclude(diagram, steps)
        return diagram

    def _conclude(self, diagram: _Diagram, outdated: Iterable[Clause]) -> None:
        self._is_refuted = diagram.root == _FALSE
        if diagram.nodes:
            self._lemmas.add([[diagram.root]])
            self._lemmas.delete(outdated)

    def _define(self, inequality: Inequality) -> Ticking[_Diagram]:
        """A node says that the terms from its variable on add up to at most some *slack*."""
        terms = sorted(inequality.coefficients.items(), key=lambda term: self._rank(term[0]))
        least, most = sum(min(c, 0) for _, c in terms), sum(max(c, 0) for _, c in terms)
        slacks, levels = {inequality.bound}, []
        for variable, coefficient in terms:
            undecided = {slack for slack in slacks if least <= slack < most}
            least, most = least - min(coefficient, 0), most - max(coefficient, 0)
            levels.append((variable, coefficient, undecided, least))
            slacks = undecided | {slack - coefficient for slack in undecided}
            yield 60 + 100 * len(slacks)
        names, below, definitions = dict[_Node, int](), dict[int, int](), list[Clause]()
        for variable, coefficient, undecided, least in reversed(levels):
            level = {}
            for slack in undecided:
                high, low = (
                    below.get(s, _FALSE if s < least else _TRUE)
                    for s in (slack - coefficient, slack)
                )
                if high != low and (node := _Node(variable, high, low)) not in names:
                    names[node] = self._lemmas.new_variable()
                    definitions += _definition(names[node], node)
                level[slack] = low if high == low else names[node]
                yield 400
            below = level
        self._lemmas.add(definitions)
        root = below.get(inequality.bound, _FALSE if inequality.is_false else _TRUE)
        return _Diagram(inequality, root, {name: node for node, name in names.items()}, definitions)

    def _rank(self, variable: int) -> int:
        return self._ranks[variable]


def _branches(nodes: dict[int, _Node], name: int, variable: int) -> tuple[int, int]:
    node = nodes.get(name)
    return (node.high, node.low) if node and node.variable == variable else (name, name)


def _definition(name: int, node: _Node) -> list[Clause]:
    """Each clause holds by RAT."""
    variable, high, low = node
    clauses = [[-name, -variable, high], [-name, variable, low]]
    clauses += [name, -variable, -high], [name, variable, -low]
    return [
        clause[:2] if clause[2] == _FALSE else clause for clause in clauses if clause[2] != _TRUE
    ]
