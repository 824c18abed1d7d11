"""Finds permutations of the literals that map a formula to itself, and breaks them.

`step` has the outline. Literals are in the internal form here: 2 * variable, plus 1 if negative.
"""
