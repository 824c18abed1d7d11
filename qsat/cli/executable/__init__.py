"""`qsat [flags] [FILE [PROOF]]`, for the programs that call a SAT solver by its name."""
