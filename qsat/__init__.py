"""qsat: a distributed SAT solver for a lab's spare machines."""

__version__ = "0.1.0"
