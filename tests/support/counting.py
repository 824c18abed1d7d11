"""Projected model counts by brute force."""

import numpy as np


def count_projections(clauses, shown):
    """Each number of an array is an assignment, with a bit for each variable."""
    variables = max([0, *shown, *(abs(lit) for clause in clauses for lit in clause)])
    models = np.arange(2**variables)
    for clause in clauses:
        true = sum({1 << lit - 1 for lit in clause if lit > 0})
        false = sum({1 << -lit - 1 for lit in clause if lit < 0})
        models = models[(models & true | ~models & false) != 0]
    return len(np.unique(models & sum({1 << variable - 1 for variable in shown})))
