"""Teaches numba the structs, pointers and functions of qsat.native. Only the compiler imports it.

Every struct and pointer is a bare address. Each load and store names the field or the kind of
item that it touches, which tells LLVM that the others stay as they were.
"""

import ctypes
import operator
from collections.abc import Callable, Sequence
from functools import cache
from inspect import unwrap
from types import FunctionType
from typing import Any, TypeAlias, get_args, get_type_hints

from llvmlite import ir
from numba.core import cgutils, imputils, types
from numba.core.compiler import Flags, compile_extra
from numba.core.registry import cpu_target
from numba.core.typing import templates
from numba.extending import lower_builtin, models, register_model, typeof_impl

from qsat.native.functions import ROLES
from qsat.native.layout import Kind, class_of, layout_of, scalar_of, specialise, storage_of
from qsat.native.pipeline import Pipeline
from qsat.native.target import LoadableCodegen

Value: TypeAlias = Any
BYTE, WORD, INDEX = ir.IntType(8), ir.IntType(32), ir.IntType(64)
ADDRESS = BYTE.as_pointer()
_LOADED = {int: types.int64, float: types.float64, bool: types.boolean}

CONTEXT = cpu_target.target_context.subtarget(
    _internal_codegen=LoadableCodegen("qsat"), aot_mode=True
)
LIBRARY = CONTEXT.codegen().create_library("qsat")


# Types


class Reference(types.IterableType):
    """The address of a struct, or a pointer."""

    def __init__(self, kind: Kind) -> None:
        self.kind = kind
        super().__init__(f"{class_of(kind).__name__}_{_number(kind)}")

    @property
    def iterator_type(self) -> "Cursor":
        return Cursor(self)


class Cursor(types.SimpleIteratorType):
    """Iterates as over a list: by `__len__` and `__getitem__`, both asked at every step."""

    def __init__(self, over: Reference) -> None:
        self.over = over
        super().__init__(f"Cursor_{over}", _method(over, "__getitem__").signature.return_type)


class Callee(types.Callable):
    """A marked function, or a method bound to a reference."""

    def __init__(self, function: Callable[..., Any], owner: Reference | None) -> None:
        super().__init__(f"{function.__module__}.{function.__qualname__}_{owner}")
        self.function, self.owner, self.role = unwrap(function), owner, ROLES[function]
        hints = get_type_hints(self.function, include_extras=True)
        kinds = {name: specialise(hint, owner and owner.kind) for name, hint in hints.items()}
        result = _numba_type(kinds.pop("return"))
        self.signature = templates.signature(result, *map(_numba_type, kinds.values()), recvr=owner)
        self.compiled: Any = None

    def get_call_type(self, context: Any, arguments: Any, keywords: Any) -> Any:
        if keywords or len(arguments) != len(self.signature.args):
            return None
        return self.signature if all(map(_fits, arguments, self.signature.args)) else None

    def get_call_signatures(self) -> Any:
        return [self.signature], False

    def get_impl_key(self, signature: Any) -> Any:
        return self.name

    def compile(self) -> Any:
        """Add the function to the library, once, and return its descriptor."""
        if self.compiled is None:
            flags = Flags()
            flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
            flags.forceinline = self.role == "inline"
            flags.error_model = "numpy"
            signature = self.signature.as_function()
            self.compiled = compile_extra(
                cpu_target.typing_context, CONTEXT, self.function,
                signature.args, signature.return_type, flags, {},
                library=LIBRARY, pipeline_class=Pipeline,
            ).fndesc  # fmt: skip
        return self.compiled

    def emit(self, context: Any, builder: Any, arguments: Sequence[Value]) -> Value:
        if self.role == "cast":
            return arguments[0]
        if self.role == "primitive":
            assert self.owner
            pointer = _PointerCode(builder, get_args(self.owner.kind)[0], arguments[0])
            result = getattr(pointer, self.function.__name__.strip("_"))(*arguments[1:])
            return context.get_dummy_value() if result is None else result
        descriptor = self.compile()
        return context.call_internal(builder, descriptor, self.signature.as_function(), arguments)


register_model(Reference)(models.OpaqueModel)
register_model(Callee)(models.OpaqueModel)


@register_model(Cursor)
class _CursorModel(models.StructModel):
    def __init__(self, manager: Any, cursor: Cursor) -> None:
        members = [("over", cursor.over), ("index", types.EphemeralPointer(types.int64))]
        super().__init__(manager, cursor, members)


_NUMBERS: dict[Kind, int] = {}


def _number(kind: Kind) -> int:
    return _NUMBERS.setdefault(kind, len(_NUMBERS))


def _numba_type(kind: Kind) -> Any:
    if kind is type(None):
        return types.none
    scalar = scalar_of(kind)
    return _LOADED[scalar.loaded] if scalar else Reference(kind)


def _fits(given: Any, wanted: Any) -> bool:
    """Numba would cut a float down to an int without a word."""
    if isinstance(given, types.Float):
        return isinstance(wanted, types.Float)
    return cpu_target.typing_context.can_convert(given, wanted) is not None


@cache
def callee_of(function: Callable[..., Any], owner: Reference | None = None) -> Callee:
    callee = Callee(function, owner)

    @lower_builtin(callee.name, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Value:
        return callee.emit(context, builder, arguments)

    return callee


def _method(owner: Reference, name: str) -> Callee:
    return callee_of(getattr(class_of(owner.kind), name), owner)


def _has_method(owner: Any, name: str) -> bool:
    return isinstance(owner, Reference) and getattr(class_of(owner.kind), name, None) in ROLES


@typeof_impl.register(FunctionType)
def _type_of_function(function: FunctionType, context: Any) -> Callee | None:
    return callee_of(function) if function in ROLES else None


@imputils.lower_constant(Callee)
def _function_constant(context: Any, builder: Any, callee: Callee, function: Any) -> Value:
    return context.get_dummy_value()


# Loads and stores


def _machine_type(kind: Kind) -> Any:
    scalar = scalar_of(kind)
    if scalar is None:
        return ADDRESS
    size = ctypes.sizeof(scalar.ctype)
    if scalar.loaded is float:
        return ir.DoubleType() if size == 8 else ir.FloatType()
    return ir.IntType(8 * size)


def _confine(access: Any, builder: Any, region: str) -> None:
    """Promise that `access` overlaps only accesses to the same region (LLVM's TBAA)."""
    module = builder.module
    node = module.add_metadata([region, module.add_metadata(["qsat"]), INDEX(0)])
    access.set_metadata("tbaa", module.add_metadata([node, node, INDEX(0)]))


def _load(builder: Any, kind: Kind, address: Value, region: str) -> Value:
    if storage_of(kind) is None:
        return address
    scalar = scalar_of(kind)
    address = builder.bitcast(address, _machine_type(kind).as_pointer())
    if scalar and scalar.shared:
        value = builder.load_atomic(address, "monotonic", 1)
    else:
        value = builder.load(address)
        _confine(value, builder, region)
    if scalar is None:
        return value
    if scalar.loaded is bool:
        return builder.icmp_unsigned("!=", value, BYTE(0))
    if scalar.loaded is float:
        return builder.fpext(value, ir.DoubleType())
    return (builder.sext if scalar.signed else builder.zext)(value, INDEX)


def _store(builder: Any, kind: Kind, address: Value, value: Value, region: str) -> None:
    if storage_of(kind) is None:
        for name, field in layout_of(kind).fields.items():
            source, target = (builder.gep(a, [INDEX(field.offset)]) for a in (value, address))
            inner = _field_region(kind, name)
            _store(builder, field.kind, target, _load(builder, field.kind, source, inner), inner)
        return
    stored = _machine_type(kind)
    if scalar := scalar_of(kind):
        narrow = {int: builder.trunc, float: builder.fptrunc, bool: builder.zext}[scalar.loaded]
        value = narrow(value, stored)
    _confine(builder.store(value, builder.bitcast(address, stored.as_pointer())), builder, region)


def _field_region(kind: Kind, name: str) -> str:
    return f"{_number(kind)}.{name}"


class _PointerCode:
    """The primitives of `Pointer`, by name."""

    def __init__(self, builder: Any, item: Kind, start: Value) -> None:
        self.builder, self.item, self.start = builder, item, start
        self.region = f"{_number(item)}[]"

    def _bytes(self, count: Value) -> Value:
        return self.builder.mul(count, INDEX(layout_of(self.item).size), flags=["nsw"])

    def _call(self, name: str, result: Any, *arguments: Value) -> Value:
        prototype = ir.FunctionType(result, [argument.type for argument in arguments])
        function = cgutils.get_or_insert_function(self.builder.module, prototype, name)
        return self.builder.call(function, arguments)

    def plus(self, count: Value) -> Value:
        return self.builder.gep(self.start, [self._bytes(count)])

    def getitem(self, index: Value) -> Value:
        return _load(self.builder, self.item, self.plus(index), self.region)

    def setitem(self, index: Value, item: Value) -> None:
        _store(self.builder, self.item, self.plus(index), item, self.region)

    def bool(self) -> Value:
        return cgutils.is_not_null(self.builder, self.start)

    def reallocated(self, count: Value) -> Value:
        return self._call("PyMem_RawRealloc", ADDRESS, self.start, self._bytes(count))

    def freed(self) -> Value:
        self._call("PyMem_RawFree", ir.VoidType(), self.start)
        return ADDRESS(None)

    def copy_from(self, source: Value, count: Value) -> None:
        cgutils.raw_memmove(self.builder, self.start, source, self._bytes(count), 1)

    def zero(self, count: Value) -> None:
        cgutils.memset(self.builder, self.start, self._bytes(count), 0)

    def swap(self, item: Value) -> Value:
        address = self.builder.bitcast(self.start, INDEX.as_pointer())
        return self.builder.atomic_rmw("xchg", address, item, "acq_rel")

    def prefetch(self) -> None:
        read, keep_in_all_caches, data = WORD(0), WORD(3), WORD(1)
        self._call("llvm.prefetch.p0", ir.VoidType(), self.start, read, keep_in_all_caches, data)


# Attributes


@templates.infer_getattr
class _Attributes(templates.AttributeTemplate):
    key = Reference

    def generic_resolve(self, owner: Reference, name: str) -> Any:
        if field := layout_of(owner.kind).fields.get(name):
            return _numba_type(field.kind)
        return _method(owner, name) if _has_method(owner, name) else None


@imputils.lower_getattr_generic(Reference)
def _get_attribute(context: Any, builder: Any, owner: Reference, start: Value, name: str) -> Value:
    field = layout_of(owner.kind).fields.get(name)
    if field is None:
        return start
    address = builder.gep(start, [INDEX(field.offset)])
    return _load(builder, field.kind, address, _field_region(owner.kind, name))


@imputils.lower_setattr_generic(Reference)
def _set_attribute(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    (owner, given), (start, value) = signature.args, arguments
    field = layout_of(owner.kind).fields[name]
    value = context.cast(builder, value, given, _numba_type(field.kind))
    address = builder.gep(start, [INDEX(field.offset)])
    _store(builder, field.kind, address, value, _field_region(owner.kind, name))


# Operators


def _forward(operation: Any, name: str) -> None:
    """Let `operation` on a reference call its special method `name`."""

    @templates.infer_global(operation)
    class Template(templates.AbstractTemplate):
        def generic(self, arguments: Any, keywords: Any) -> Any:
            if not _has_method(arguments[0], name):
                return None
            signature = _method(arguments[0], name).get_call_type(None, arguments[1:], keywords)
            return signature and signature.as_function()

    @lower_builtin(operation, Reference, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Value:
        return _method(signature.args[0], name).emit(context, builder, arguments)


_forward(operator.getitem, "__getitem__")
_forward(operator.setitem, "__setitem__")
_forward(len, "__len__")
_forward(bool, "__bool__")


@templates.infer_global(operator.not_)
class _Not(templates.AbstractTemplate):
    def generic(self, arguments: Any, keywords: Any) -> Any:
        return types.boolean(*arguments) if _has_method(arguments[0], "__bool__") else None


@lower_builtin(operator.not_, Reference)
def _not(context: Any, builder: Any, signature: Any, arguments: Any) -> Value:
    return builder.not_(_method(signature.args[0], "__bool__").emit(context, builder, arguments))


@lower_builtin("getiter", Reference)
def _iterate(context: Any, builder: Any, signature: Any, arguments: Any) -> Value:
    cursor = context.make_helper(builder, signature.return_type)
    cursor.over = arguments[0]
    cursor.index = cgutils.alloca_once_value(builder, INDEX(0))
    return cursor._getvalue()


@lower_builtin("iternext", Cursor)
@imputils.iternext_impl(imputils.RefType.UNTRACKED)
def _advance(context: Any, builder: Any, signature: Any, arguments: Any, result: Any) -> None:
    over = signature.args[0].over
    cursor = context.make_helper(builder, signature.args[0], arguments[0])
    index = builder.load(cursor.index)
    length = _method(over, "__len__").emit(context, builder, [cursor.over])
    more = builder.icmp_signed("<", index, length)
    result.set_valid(more)
    with builder.if_then(more):
        result.yield_(_method(over, "__getitem__").emit(context, builder, [cursor.over, index]))
        builder.store(builder.add(index, INDEX(1), flags=["nsw"]), cursor.index)
