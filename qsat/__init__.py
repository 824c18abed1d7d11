"""qsat: a distributed SAT solver for a lab's spare machines."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from qsat.errors import QsatError

if TYPE_CHECKING:
    from qsat.cluster.client.client import Client
    from qsat.cluster.client.handle import JobHandle
    from qsat.engines.result import Result, Status
    from qsat.incremental.solver import Solver
    from qsat.solving.local import solve

__all__ = ["Client", "JobHandle", "QsatError", "Result", "Solver", "Status", "solve"]
__version__ = "0.1.0"

_HOMES = {
    "Client": "qsat.cluster.client.client",
    "JobHandle": "qsat.cluster.client.handle",
    "Result": "qsat.engines.result",
    "Solver": "qsat.incremental.solver",
    "Status": "qsat.engines.result",
    "solve": "qsat.solving.local",
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that each command starts with only what it needs."""
    if name not in _HOMES:
        raise AttributeError(f"module 'qsat' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
