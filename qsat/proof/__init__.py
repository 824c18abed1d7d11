"""Proofs of unsatisfiability: writing, merging and checking them. No search code is used here."""
