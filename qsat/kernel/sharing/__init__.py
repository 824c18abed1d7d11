"""Clause sharing. The solvers of one process trade through an exchange in memory.

In `s.exported` and `s.imports` a clause is its glue, its external literals, and 0.
"""
