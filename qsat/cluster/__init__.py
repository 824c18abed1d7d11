"""Solving on many machines. A folder says who runs its code; docs/map.md follows a job."""
