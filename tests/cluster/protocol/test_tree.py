"""The split tree never says UNSAT while any part of the space is uncovered."""

import itertools
from random import Random

import pytest

from qsat.cluster.protocol.tree import Tree


def test_the_root_closes_only_when_the_cores_cover_every_assignment():
    for seed in range(400):
        rng, tree = Random(seed), Tree()
        uncovered = {frozenset(row) for row in itertools.product(*((v, -v) for v in range(1, 7)))}
        while not tree.refuted:
            leaf = rng.choice(tree.open_leaves())
            free = [v for v in range(1, 7) if v not in map(abs, leaf)]
            if free and rng.random() < 0.5:
                chosen = rng.sample(free, rng.randint(1, min(len(free), 3)))
                sides = itertools.product(*((v, -v) for v in chosen))
                assert tree.split(leaf, [(*leaf, *side) for side in sides])
            else:
                core = tuple(lit * rng.choice([1] * 9 + [-1]) for lit in leaf if rng.random() < 0.9)
                uncovered = {row for row in uncovered if not row.issuperset(core)}
                tree.close(core)
            leaves = tree.open_leaves()
            assert all(any(row.issuperset(trail) for trail in leaves) for row in uncovered)
            assert tree.refuted_share() + sum(0.5 ** len(trail) for trail in leaves) == 1
        assert not uncovered


def test_a_core_closes_every_subproblem_that_it_covers():
    tree = Tree()
    tree.split((), itertools.product((1, -1), (2, -2), (3, -3)))
    tree.close((3,))
    assert sorted(tree.open_leaves()) == sorted(itertools.product((1, -1), (2, -2), (-3,)))
    tree.close((-3, 1))
    assert sorted(tree.open_leaves()) == [(-1, -2, -3), (-1, 2, -3)]


@pytest.mark.parametrize(
    "cubes",
    [
        [],
        [(1, 2)],
        [(1, 2), (1, 2)],
        [(1, 2), (1, -3)],
        [(1, 2), (1, -2, 3)],
        [(1,), (1, 2), (1, -2)],
        [(1, 2), (1, -2), (1, 2, 3), (1, 2, -3)],
        [(-1, 2), (-1, -2)],
        [(1, 1), (1, -1)],
    ],
)
def test_cubes_that_do_not_divide_the_leaf_are_refused(cubes):
    tree = Tree()
    tree.split((), [(1,), (-1,)])
    before = dict(tree.nodes)
    assert not tree.split((1,), cubes)
    assert tree.nodes == before
