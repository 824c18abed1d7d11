"""Run on each machine that is lent: the supervisor, and the process that solves."""
