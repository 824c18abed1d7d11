"""Where each field of a struct lies in memory, worked out from its annotations.

A *kind* is such an annotation: a scalar such as `u32`, a struct such as `Clause`, or a generic
struct with its argument, such as `Vector[u32]`.
"""

import ctypes
from dataclasses import dataclass
from functools import cache
from inspect import get_annotations
from typing import TYPE_CHECKING, Annotated, Any, TypeAlias, TypeVar, get_args, get_origin

Kind: TypeAlias = Any


@dataclass(frozen=True)
class Scalar:
    """How a number is stored. Once loaded, it is a 64-bit int or float, or a bool."""

    ctype: Any
    loaded: type
    shared: bool = False

    @property
    def signed(self) -> bool:
        return bool(self.ctype(-1).value < 0)


i8 = Annotated[int, Scalar(ctypes.c_int8, int)]
u8 = Annotated[int, Scalar(ctypes.c_uint8, int)]
u16 = Annotated[int, Scalar(ctypes.c_uint16, int)]
i32 = Annotated[int, Scalar(ctypes.c_int32, int)]
u32 = Annotated[int, Scalar(ctypes.c_uint32, int)]
f32 = Annotated[float, Scalar(ctypes.c_float, float)]
SharedFlag = Annotated[bool, Scalar(ctypes.c_bool, bool, shared=True)]
"""A flag that another thread may set, so that compiled code reads it afresh every time."""

_BUILTIN = {
    int: Scalar(ctypes.c_int64, int),
    float: Scalar(ctypes.c_double, float),
    bool: Scalar(ctypes.c_bool, bool),
}
_ADDRESS = Scalar(ctypes.c_size_t, int)


class Address:
    """Base of the kinds that are stored as an address, where a struct is stored in place."""


class Struct:
    """Base of records whose annotated fields are laid out as in C.

    A struct value is always a reference. In Python it is a view of the same memory.
    """

    kind: Kind
    address: int

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            field = self._fields.get(name)
            if field is None:
                raise AttributeError(name)
            if field.ctype:
                return field.ctype.from_address(self.address + field.offset).value
            inner = vars(self)[name] = view(field.kind, self.address + field.offset)
            return inner

        def __setattr__(self, name: str, value: Any) -> None:
            field = self._fields[name]
            field.ctype.from_address(self.address + field.offset).value = value


@dataclass(frozen=True)
class Field:
    kind: Kind
    offset: int
    ctype: Any
    """None for a struct."""


@dataclass(frozen=True)
class Layout:
    size: int
    alignment: int
    fields: dict[str, Field]


def class_of(kind: Kind) -> Any:
    return get_origin(kind) or kind


def scalar_of(kind: Kind) -> Scalar | None:
    return kind.__metadata__[0] if hasattr(kind, "__metadata__") else _BUILTIN.get(kind)


@cache
def storage_of(kind: Kind) -> Scalar | None:
    """The one machine value that holds `kind`, or None for a struct."""
    return scalar_of(kind) or (_ADDRESS if issubclass(class_of(kind), Address) else None)


def specialise(annotation: Kind, owner: Kind) -> Kind:
    """Put the argument of a generic `owner` in place of the type variable in `annotation`."""
    if isinstance(annotation, TypeVar):
        return get_args(owner)[0]
    if get_origin(annotation) and annotation.__parameters__:
        return annotation[get_args(owner)[0]]
    return annotation


@cache
def layout_of(kind: Kind) -> Layout:
    if stored := storage_of(kind):
        return Layout(ctypes.sizeof(stored.ctype), ctypes.sizeof(stored.ctype), {})
    fields, size, alignment = {}, 0, 1
    for name, annotation in get_annotations(class_of(kind)).items():
        member = specialise(annotation, kind)
        layout = layout_of(member)
        size += -size % layout.alignment
        stored = storage_of(member)
        fields[name] = Field(member, size, stored and stored.ctype)
        size += layout.size
        alignment = max(alignment, layout.alignment)
    return Layout(size + -size % alignment, alignment, fields)


def view(kind: Kind, address: int, owner: object = None) -> Any:
    """The struct at `address`, for Python. The view keeps `owner` alive."""
    struct_class, fields = _class_and_fields(kind)
    struct = object.__new__(struct_class)
    vars(struct).update(kind=kind, address=address, owner=owner, _fields=fields)
    return struct


@cache
def _class_and_fields(kind: Kind) -> tuple[Any, dict[str, Field]]:
    return class_of(kind), layout_of(kind).fields
