"""Solving in this process: what a caller may give, `solve`, and the incremental `Solver`."""
