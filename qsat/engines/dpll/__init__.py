"""DPLL with the pure literal rule (Davis, Logemann and Loveland 1962), and its heuristics."""
