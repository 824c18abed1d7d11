"""Formulas and models: reading, checking and writing them."""

from qsat.formula.dimacs import read_dimacs
from qsat.formula.formula import Formula
from qsat.formula.model import Model

__all__ = ["Formula", "Model", "read_dimacs"]
