"""Large named tuples as one pointer in compiled code.

Numba would hand a tuple of thirty arrays from function to function as two hundred values, and spend most of its
time on compiling that.
"""

from typing import Any, TypeVar

from llvmlite import ir
from numba import typeof, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    models,
    register_model,
    typeof_impl,
    unbox,
)

Kind = TypeVar("Kind", bound=type)


class Reference(types.Type):
    def __init__(self, kind: type, members: list[Any]) -> None:
        self.target = types.NamedTuple(members, kind)
        super().__init__(f"{kind.__module__}.{self.target.name}")

    @property
    def mangling_args(self) -> Any:
        return self.target.instance_class.__name__, (vars(self)["_code"],)


def by_reference(kind: Kind) -> Kind:
    typeof_impl.register(kind)(lambda value, _: Reference(kind, list(map(typeof, value))))
    return kind


def field_of(builder: Any, reference: Any, position: int) -> Any:
    return builder.load(cgutils.gep_inbounds(builder, reference, 0, position))


@register_model(Reference)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Reference) -> None:
        super().__init__(manager, kind, manager.lookup(kind.target).get_value_type().as_pointer())

    def from_argument(self, builder: Any, value: Any) -> Any:
        if isinstance(value, ir.Argument):
            value.add_attribute("noalias")  # nothing writes to it, so its fields may stay in registers
        return value


@infer_getattr
class _Fields(AttributeTemplate):
    key = Reference

    def generic_resolve(self, kind: Reference, name: str) -> Any:  # type: ignore[override]
        return dict(zip(kind.target.fields, kind.target)).get(name)


@lower_getattr_generic(Reference)
def _read(context: Any, builder: Any, kind: Reference, value: Any, name: str) -> Any:
    return field_of(builder, value, kind.target.fields.index(name))


@unbox(Reference)
def _unbox(kind: Reference, value: Any, c: Any) -> NativeValue:
    whole = c.unbox(kind.target, value)
    return NativeValue(cgutils.alloca_once_value(c.builder, whole.value), whole.is_error, whole.cleanup)
