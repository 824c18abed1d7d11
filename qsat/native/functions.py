"""The decorators that mark functions for numba. Their annotations are their signatures."""

import ctypes
import operator
import pickle
import struct
from array import array
from collections.abc import Callable
from functools import cache, wraps
from inspect import get_annotations
from typing import Any, Literal, NoReturn, TypeVar

from qsat.native import library
from qsat.native.layout import Kind, Struct, class_of, scalar_of

F = TypeVar("F", bound=Callable[..., Any])
R = TypeVar("R")
Role = Literal["jit", "inline", "export", "primitive", "cast"]

ROLES: dict[Callable[..., Any], Role] = {}
_REGISTER = {int: ctypes.c_int64, float: ctypes.c_double, bool: ctypes.c_bool}
_SPAN = struct.Struct("Pq")


def jit(function: F) -> F:
    """Compile `function`, for other compiled functions to call."""
    ROLES[function] = "jit"
    return function


def inline(function: F) -> F:
    """Compile `function` into each of its callers."""
    ROLES[function] = "inline"
    return function


def primitive(stub: F) -> F:
    """Declare an operation whose machine code qsat.native.lowering emits."""
    ROLES[stub] = "primitive"
    return stub


def cast(stub: F) -> F:
    """Declare a function that returns the address it is given, as another kind."""
    ROLES[stub] = "cast"
    return stub


def export(function: Callable[..., R]) -> Callable[..., R]:
    """Compile `function`, and let Python call it too. The call releases the GIL.

    A parameter that is a `Span` takes bytes, a bytearray or an array.
    """

    @wraps(function)
    def call(*arguments: Any) -> Any:
        return _entry_point(function)(arguments)

    ROLES[call] = "export"
    return call


def symbol_of(function: Callable[..., Any]) -> str:
    return f"{function.__module__}.{function.__name__}"


class _Raised(ctypes.Structure):
    """The head of the record in which numba reports an exception."""

    _fields_ = (("pickled", ctypes.c_void_p), ("size", ctypes.c_int32))


@cache
def _entry_point(function: Callable[..., Any]) -> Callable[..., Any]:
    """Bind by numba's calling convention: `status = f(&result, &exception, arguments...)`."""
    parameters = get_annotations(function)
    returned = parameters.pop("return")
    prototype = ctypes.CFUNCTYPE(
        ctypes.c_int32, ctypes.c_void_p, ctypes.c_void_p, *map(_ctype, parameters.values())
    )
    package = function.__module__.rpartition(".")[0]
    compiled = prototype(library.load(package).get_function_address(symbol_of(function)))
    new_result, new_raised = _ctype(returned) * 1, ctypes.POINTER(_Raised) * 1
    passings = list(map(_passing, parameters.values()))

    def call(arguments: tuple[Any, ...]) -> Any:
        result, raised = new_result(), new_raised()
        if compiled(result, raised, *map(operator.call, passings, arguments)):
            _raise(raised[0].contents)
        return None if returned is None else result[0]

    return call


def _ctype(kind: Kind) -> Any:
    scalar = scalar_of(kind)
    return _REGISTER[scalar.loaded] if scalar else ctypes.c_void_p


def _passing(kind: Kind) -> Callable[[Any], Any]:
    """What makes an argument fit for ctypes. It is chosen once, to keep calls cheap."""
    if scalar := scalar_of(kind):
        return scalar.loaded
    return _span_of if class_of(kind).__name__ == "Span" else operator.attrgetter("address")


def _span_of(items: "array[int] | bytes | bytearray | Struct") -> bytes | int:
    """A `Span` as it lies in memory."""
    if isinstance(items, array):
        return _SPAN.pack(*items.buffer_info())
    if isinstance(items, Struct):
        return items.address
    if isinstance(items, bytes):
        address = ctypes.c_size_t.from_buffer(ctypes.c_char_p(items)).value
    else:
        address = ctypes.addressof(ctypes.c_char.from_buffer(items)) if items else 0
    return _SPAN.pack(address, len(items))


def _raise(raised: _Raised) -> NoReturn:
    # The pickle is a constant of our own object file.
    exception, arguments, place = pickle.loads(ctypes.string_at(raised.pickled, raised.size))
    error = exception(*arguments or ())
    if place:
        error.add_note("in compiled code: {}, {}:{}".format(*place))
    raise error
