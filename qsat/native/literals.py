"""The two ways to write a literal: as in DIMACS, and as 2 * variable, plus 1 if it is negative."""

from qsat.native.functions import inline


@inline
def internal(number: int) -> int:
    return 2 * abs(number) + (number < 0)


@inline
def external(lit: int) -> int:
    return -(lit >> 1) if lit & 1 else lit >> 1
