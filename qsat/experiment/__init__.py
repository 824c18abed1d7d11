"""Instances to experiment with, and comparisons of configurations on them."""
