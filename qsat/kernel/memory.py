"""How much memory a solver holds."""

from qsat.kernel.state import State
from qsat.native.memory import footprint

_WATCH_BYTES_PER_CLAUSE = 24
"""Two watches, in lists that are two thirds full."""
_BYTES_PER_LIST = 16
"""What the allocator adds."""


def bytes_held(state: State) -> int:
    """An estimate. It takes constant time, and any thread may ask while the solver runs."""
    watches = _WATCH_BYTES_PER_CLAUSE * len(state.clauses) + _BYTES_PER_LIST * len(state.watches)
    return footprint(state, nested=False) + watches
