"""Solving on many machines. docs/cluster.md follows a job through these modules."""
