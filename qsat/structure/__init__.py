"""Reasoning that resolution cannot do in reasonable time: symmetry, parity and counting.

Each method reads a formula and returns clauses or an answer. `interface` says how, and `driver`
runs the methods beside a search. See docs/structure.md.
"""
