"""Solving in one process: the solver over the kernel, and the loop that runs it in slices."""
