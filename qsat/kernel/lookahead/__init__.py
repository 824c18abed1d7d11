"""The lookahead solver that splits a formula into cubes. It is compiled by itself."""
