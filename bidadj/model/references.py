"""Handing a NamedTuple to compiled steps by its address.

numba otherwise passes every field of every array in it at each call, which for an engine's state
is hundreds of arguments. The machine code ends up the same, but takes far longer to make.
"""

from typing import Any

from numba.core import cgutils, types
from numba.core.imputils import lower_getattr_generic
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, lower_builtin, models, register_model, type_callable


def by_reference(state: Any) -> Any:
    """In compiled code: a view of the tuple whose fields can be read by name. None stays None."""
    return state


class _Reference(types.Type):  # type: ignore[misc]
    def __init__(self, target: Any) -> None:
        self.target, self.instance_class = target, target.instance_class
        super().__init__(f"&{target}")

    def field_type(self, name: str) -> Any:
        field = self.target[self.target.fields.index(name)]
        return _Reference(field) if isinstance(field, types.BaseNamedTuple) else field


class _Pointer(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _Reference) -> None:
        super().__init__(manager, kind, manager.lookup(kind.target).get_value_type().as_pointer())


class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = _Reference

    def generic_resolve(self, kind: _Reference, name: str) -> Any:
        return kind.field_type(name) if name in kind.target.fields else None


def _read_field(context: Any, builder: Any, kind: _Reference, address: Any, name: str) -> Any:
    field = cgutils.gep_inbounds(builder, address, 0, kind.target.fields.index(name))
    return field if isinstance(kind.field_type(name), _Reference) else builder.load(field)


def _take_address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """The copy lives on the stack of the function that asks for it."""
    if not isinstance(signature.args[0], types.BaseNamedTuple):
        return arguments[0]
    return cgutils.alloca_once_value(builder, arguments[0])


def _type_of_reference(context: Any) -> Any:
    return lambda state: _Reference(state) if isinstance(state, types.BaseNamedTuple) else state


register_model(_Reference)(_Pointer)
infer_getattr(_Fields)
lower_getattr_generic(_Reference)(_read_field)
type_callable(by_reference)(_type_of_reference)
lower_builtin(by_reference, types.Any)(_take_address)
