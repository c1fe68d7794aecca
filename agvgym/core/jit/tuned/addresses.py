"""Calling a kernel by its address, so that a loop around it is compiled in a moment, and the kernel not twice."""

from typing import Any

import numba
from numba import types
from numba.core import cgutils

from agvgym.core.jit.tuned.compiler import primitive

_addresses: dict[Any, int] = {}


def bound(function: Any, *arguments: Any) -> tuple[int, tuple[Any, ...]]:
    if function not in _addresses:
        kinds = tuple(map(numba.typeof, arguments))
        function.compile(kinds)
        compiled = function.overloads[kinds]
        _addresses[function] = compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)
    return _addresses[function], arguments


@primitive
def make(typing: Any, call: Any) -> Any:
    kinds = tuple(call[1])

    def build(context: Any, builder: Any, _: Any, values: Any) -> None:
        (address, arguments), convention = cgutils.unpack_tuple(builder, values[0]), context.call_conv
        function = builder.inttoptr(address, convention.get_function_type(types.none, kinds).as_pointer())
        status, _ = convention.call_function(
            builder, function, types.none, kinds, cgutils.unpack_tuple(builder, arguments)
        )
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)

    return types.void(call), build
