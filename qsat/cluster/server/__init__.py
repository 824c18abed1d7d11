"""Run by `qsat serve`: Valkey, its data folder, and the proofs in that."""
