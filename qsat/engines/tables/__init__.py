"""Simple-SAT (Barrón Romero): three searches that test 64 assignments at a time."""
