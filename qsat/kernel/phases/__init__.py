"""Which value a decision tries: rephasing, local search and lucky assignments."""
