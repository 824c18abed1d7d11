"""Circuits: reading them, and turning a question about one into a formula."""
