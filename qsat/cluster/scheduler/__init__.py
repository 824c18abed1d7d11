"""Run by whichever worker holds the scheduler's lock."""
