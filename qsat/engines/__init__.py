"""The engines besides CDCL. Each package is compiled by itself, on its first use."""
