"""Calling a kernel by its address, so that a loop around it is compiled in a moment, and the kernel not twice."""

from typing import Any

import numba
from numba import types
from numba.core import cgutils

from agvgym.core.compiler import primitive

Call = tuple[int, tuple[Any, ...]]  # of a kernel that returns nothing: its address, and its arguments

_addresses: dict[Any, int] = {}


def bound(function: Any, *arguments: Any) -> Call:
    """The arguments of one kernel must always have the same types."""
    if function not in _addresses:
        kinds = tuple(map(numba.typeof, arguments))
        function.compile(kinds)
        compiled = function.overloads[kinds]
        _addresses[function] = compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)
    return _addresses[function], arguments


def build_call(context: Any, builder: Any, kinds: Any, address: Any, arguments: Any) -> Any:
    """Returns numba's status."""
    function = builder.inttoptr(address, context.call_conv.get_function_type(types.none, tuple(kinds)).as_pointer())
    return context.call_conv.call_function(builder, function, types.none, tuple(kinds), arguments)[0]


@primitive
def make(typing: Any, call: Any) -> Any:
    """`make(call)` calls the kernel, and passes on its errors."""

    def build(context: Any, builder: Any, _: Any, values: Any) -> None:
        address, arguments = cgutils.unpack_tuple(builder, values[0])
        status = build_call(context, builder, call[1], address, cgutils.unpack_tuple(builder, arguments))
        with cgutils.if_unlikely(builder, status.is_error):
            context.call_conv.return_status_propagate(builder, status)

    return types.void(call), build
