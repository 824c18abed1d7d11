"""At-most-k constraints: finding them in clauses and adding them up. See docs/structure.md."""
