"""What Python calls for clause sharing. An exchange that is `BUSY` has done nothing."""

from qsat.kernel.search.loop import search
from qsat.kernel.sharing.checkpoint import list_learned, take_learned
from qsat.kernel.sharing.exchange import RANKS, Cursor, Shared
from qsat.kernel.sharing.receive import import_waiting
from qsat.kernel.sharing.selection import FIRST_LIMIT
from qsat.kernel.sharing.trade import share_all, take_batch, trade
from qsat.kernel.state import UNKNOWN, State
from qsat.native import Span, Vector, export, i32, u8

BUSY, DONE, REFUSED = range(3)
_TICKS_PER_TRADE = 5000


@export
def start(x: Shared) -> None:
    x.learned.resize(RANKS)
    x.received.resize(RANKS)
    x.local_limit = x.remote_limit = FIRST_LIMIT


@export
def run_and_trade(x: Shared, cursor: Cursor, s: State, ticks: int, conflicts: int) -> int:
    """Search for about this much more, and trade every few conflicts."""
    tick_limit, conflict_limit = s.stats.ticks + ticks, s.stats.conflicts + conflicts
    while True:
        import_waiting(s)
        status = search(s, min(s.stats.ticks + _TICKS_PER_TRADE, tick_limit), conflict_limit)
        try_to_trade(x, cursor, s)
        if status != UNKNOWN or s.must_stop(tick_limit) or s.stats.conflicts >= conflict_limit:
            return status


@export
def try_to_trade(x: Shared, cursor: Cursor, s: State) -> int:
    if not x.lock.try_to_acquire():
        return BUSY
    trade(x, cursor, s)
    x.lock.release()
    return DONE


@export
def try_to_share(x: Shared, literals: Span[i32]) -> int:
    if not x.lock.try_to_acquire():
        return BUSY
    share_all(x, literals)
    x.lock.release()
    return DONE


@export
def try_to_receive(x: Shared, batch: Span[u8], is_news: bool) -> int:
    if not x.lock.try_to_acquire():
        return BUSY
    is_valid = take_batch(x, batch, is_news)
    x.lock.release()
    return DONE if is_valid else REFUSED


@export
def try_to_take_unsent(x: Shared, batch: Vector[u8]) -> int:
    if not x.lock.try_to_acquire():
        return BUSY
    batch.reset(len(x.unsent))
    batch.data.copy_from(x.unsent.data, len(x.unsent))
    x.unsent.clear()
    x.lock.release()
    return DONE


@export
def list_checkpoint(s: State, most_literals: int) -> None:
    list_learned(s, most_literals)


@export
def take_checkpoint(s: State, literals: Span[i32], variables: int) -> None:
    take_learned(s, literals, variables)
