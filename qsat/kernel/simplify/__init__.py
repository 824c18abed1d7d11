"""Inprocessing. `schedule` says when each technique runs."""
