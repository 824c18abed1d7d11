"""Proofs of unsatisfiability."""
