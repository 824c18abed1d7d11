"""qsat: a distributed SAT solver for a lab's spare machines."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from qsat.errors import QsatError

if TYPE_CHECKING:
    from qsat.cluster.client import Client
    from qsat.cluster.handle import JobHandle
    from qsat.search.incremental import Solver
    from qsat.search.local import solve
    from qsat.search.result import Result, Status

__all__ = ["Client", "JobHandle", "QsatError", "Result", "Solver", "Status", "solve"]
__version__ = "0.1.0"

_HOMES = {
    "Client": "qsat.cluster.client",
    "JobHandle": "qsat.cluster.handle",
    "Result": "qsat.search.result",
    "Solver": "qsat.search.incremental",
    "Status": "qsat.search.result",
    "solve": "qsat.search.local",
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that each command starts with only what it needs."""
    if name not in _HOMES:
        raise AttributeError(f"module 'qsat' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
