"""Reads a batch of shared clauses, with none of qsat's code."""

import itertools


def clauses_in(batch):
    """Each sorted. Those over a lead's added variables are left out."""
    clauses = []
    for _glue, size, *rest in batch.split(b"\0")[:-1]:
        steps, number, shift = [], 0, 0
        for byte in rest:
            number, shift = number | (byte & 127) << shift, shift + 7
            if byte < 128:
                steps.append(number)
                number = shift = 0
        if size == len(steps):
            clauses.append(sorted((n >> 1) * (-1) ** n for n in itertools.accumulate(steps)))
    return clauses
