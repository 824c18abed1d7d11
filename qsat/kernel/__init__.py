"""The CDCL kernel, compiled by numba: one technique a file, and a folder for each phase.

The files here hold the solver's data and its ways in and out. `api` is what Python calls.

Variable `v` has the literals `2 * v` and, negated, `2 * v + 1`. So `lit ^ 1` negates a literal and
`lit >> 1` is its variable. Variable 0 is the constant true. A user's literals are *external*.
"""
