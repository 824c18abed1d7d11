"""XOR constraints: finding them among the clauses, and adding them up. See docs/structure.md."""
