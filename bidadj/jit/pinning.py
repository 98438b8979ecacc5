"""Handing a NamedTuple of arrays to compiled code by one address.

numba would otherwise unpack every array at each call from Python, which takes longer than a small
market's iteration, and pass each on to every step, which takes long to compile.

`Pinned` writes where each array is into a row of words, laid out as the tuple's annotations say.
Compiled code reads them back with `at`. Nothing is copied, so both sides see the same arrays.
"""

import ctypes
import struct
from ctypes import addressof
from functools import cache, cached_property
from typing import Any, Generic, NamedTuple, TypeVar, get_type_hints

import numba
import numpy as np
from numba import extending, types
from numba.core import cgutils

from bidadj.jit.cache import MISSING_HOOK
from bidadj.jit.compiling import STEP_OPTIONS

State = TypeVar("State")
_CONSTANTS: dict[int, tuple[Any, list[int]]] = {}  # states and their words, by the state's id
NO_BYTES = ctypes.c_char * 0  # a view of no length, which even an empty array has room for


class ArrayOf(NamedTuple):
    """Annotates an array type with what compiled code may assume of it."""

    dtype: Any
    dimensions: int


class Pinned(Generic[State]):
    """It keeps the state alive. A copy, or a pickle, pins the copied arrays afresh."""

    def __init__(self, state: State) -> None:
        self.state = state

    def __reduce__(self) -> tuple[Any, ...]:
        return Pinned, (self.state,)

    @cached_property
    def address(self) -> int:
        self._words = np.array(_words_of(self.state), dtype=np.int64)
        return int(self._words.ctypes.data)


def at(pinned: Pinned[State], kind: type[State]) -> State:
    """The state behind an entry point's argument. Compiled code must be told its class."""
    return pinned.state


@cache
def _fields(kind: Any) -> dict[str, Any]:
    """Each is an ArrayOf, a number's type, a NamedTuple, or the type of what has an address."""
    fields = {}
    for name, hint in get_type_hints(kind, include_extras=True).items():
        arrays = [each for each in getattr(hint, "__metadata__", ()) if isinstance(each, ArrayOf)]
        fields[name] = arrays[0]._replace(dtype=np.dtype(arrays[0].dtype)) if arrays else hint
    return fields


@cache
def _is_nested(field: Any) -> bool:
    return isinstance(field, type) and issubclass(field, tuple)


@cache
def _size(field: Any) -> int:
    """Return a field's size in words. An array has its address and then its shape."""
    if _is_nested(field):
        return sum(map(_size, _fields(field).values()))
    return 1 + field.dimensions if isinstance(field, ArrayOf) else 1


def _words_of(state: Any) -> list[int]:
    if known := _CONSTANTS.get(id(state)):
        return known[1]
    words: list[int] = []
    for (name, field), value in zip(_fields(state.__class__).items(), state, strict=True):
        if field.__class__ is ArrayOf:
            flags = value.flags
            is_right = value.dtype == field.dtype and value.ndim == field.dimensions
            if not (is_right and flags.c_contiguous):
                raise TypeError(f"{type(state).__name__}.{name} is not a contiguous {field}")
            # NumPy's own way takes over twice as long, but it alone serves a read-only array.
            address = (
                addressof(NO_BYTES.from_buffer(value)) if flags.writeable else value.ctypes.data
            )
            words += address, *value.shape
        elif field is int or field is bool:
            words.append(int(value))
        elif field is float:
            words += struct.unpack("q", struct.pack("d", value))
        elif _is_nested(field):
            words += _words_of(value)
        else:
            words.append(0 if value is None else value.address)
    return words


def constant(state: State) -> State:
    """Mark a state that lasts as long as the process, so that its words are found only once."""
    _CONSTANTS[id(state)] = state, _words_of(state)
    return state


class _Reference(types.Type):  # type: ignore[misc]
    """In compiled code: the address of a state's words, whose fields are read when used."""

    def __init__(self, kind: type) -> None:
        self.instance_class = kind
        super().__init__(f"&{kind.__module__}.{kind.__name__}")


def _numba_type(field: Any) -> Any:
    if isinstance(field, ArrayOf):
        return types.Array(numba.from_dtype(np.dtype(field.dtype)), field.dimensions, "C")
    if not _is_nested(field):
        return {float: types.float64, bool: types.boolean}.get(field, types.intp)
    if HAS_REFERENCES:
        return _Reference(field)
    return types.BaseTuple.from_types([*map(_numba_type, _fields(field).values())], field)


def _read(context: Any, builder: Any, field: Any, words: Any) -> Any:
    """Generate the code that reads a field from these words."""
    kind = _numba_type(field)

    def word(position: int) -> Any:
        value = builder.load(cgutils.gep_inbounds(builder, words, position))
        value.set_metadata("invariant.load", builder.module.add_metadata([]))  # so it leaves loops
        return value

    if isinstance(kind, _Reference):
        return builder.bitcast(words, context.get_value_type(kind))
    if _is_nested(field):
        values = [_read_field(context, builder, field, words, name) for name in _fields(field)]
        return context.make_tuple(builder, kind, values)
    if field is float:
        return builder.bitcast(word(0), context.get_value_type(kind))
    if not isinstance(field, ArrayOf):
        return context.cast(builder, word(0), types.int64, kind)
    array = cgutils.create_struct_proxy(kind)(context, builder)
    array.itemsize = context.get_constant(types.intp, np.dtype(field.dtype).itemsize)
    shape, strides = [word(1 + axis) for axis in range(field.dimensions)], list[Any]()
    count = context.get_constant(types.intp, 1)
    for length in reversed(shape):
        strides.insert(0, builder.mul(count, array.itemsize))
        count = builder.mul(count, length)
    array.data, array.nitems = builder.inttoptr(word(0), array.data.type), count
    array.shape, array.strides = (cgutils.pack_array(builder, each) for each in (shape, strides))
    return array._getvalue()


def _read_field(context: Any, builder: Any, kind: type, words: Any, name: str) -> Any:
    fields = _fields(kind)
    offset = sum(map(_size, list(fields.values())[: list(fields).index(name)]))
    words = builder.bitcast(words, context.get_value_type(types.int64).as_pointer())
    return _read(context, builder, fields[name], cgutils.gep_inbounds(builder, words, offset))


def _teach_numba_references() -> bool:
    """This needs a private template. Without it whole tuples are passed, and compile slowly."""
    try:
        from numba.core.typing.templates import AttributeTemplate

        class Fields(AttributeTemplate):  # type: ignore[misc]
            key = _Reference

            def generic_resolve(self, reference: _Reference, name: str) -> Any:
                field = _fields(reference.instance_class).get(name)
                return None if field is None else _numba_type(field)

        def lower(context: Any, builder: Any, reference: _Reference, words: Any, name: str) -> Any:
            return _read_field(context, builder, reference.instance_class, words, name)

        extending.register_model(_Reference)(extending.models.OpaqueModel)
        extending.lower_getattr_generic(_Reference)(lower)
        extending.infer_getattr(Fields)
    except MISSING_HOOK:
        return False
    return True


HAS_REFERENCES = _teach_numba_references()


@extending.intrinsic  # type: ignore[untyped-decorator]
def _at_address(_: Any, address: Any, kind: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        words = builder.inttoptr(arguments[0], context.get_value_type(types.int64).as_pointer())
        return _read(context, builder, kind.instance_class, words)

    return _numba_type(kind.instance_class)(types.intp, kind), generate


extending.overload(at, jit_options=STEP_OPTIONS, strict=False)(
    lambda pinned, kind: lambda pinned, kind: _at_address(pinned, kind)
)
