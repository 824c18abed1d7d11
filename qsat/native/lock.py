"""A lock for threads in compiled code. Nobody waits for it: whoever finds it taken comes back."""

from qsat.native.functions import cast, inline
from qsat.native.layout import Struct
from qsat.native.memory import Pointer


class Lock(Struct):
    taken: int

    @inline
    def try_to_acquire(self) -> bool:
        return _word_of(self).swap(1) == 0

    @inline
    def release(self) -> None:
        _word_of(self).swap(0)


@cast
def _word_of(lock: Lock) -> Pointer[int]:
    raise NotImplementedError
