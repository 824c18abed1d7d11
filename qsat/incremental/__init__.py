"""The incremental solvers that Python programs call, and the teams that help them."""
