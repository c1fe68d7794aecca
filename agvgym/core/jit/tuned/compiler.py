"""A quicker way through numba's compiler.

Numba optimises and assembles every helper on its own, and again within each of its callers. Here helpers are only
translated, and a kernel is optimised once, with all that it calls.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import binding as llvm
from numba.core import compiler
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_machinery import register_pass
from numba.core.typed_passes import InlineOverloads, NativeLowering, NopythonRewrites
from numba.core.untyped_passes import InlineClosureLikes, WithLifting
from numba.extending import intrinsic

from agvgym.core.jit import stock

# Marks a function that writes its own LLVM code. Callers leave out the first parameter, which is numba's.
primitive: Callable[[Any], Callable[..., Any]] = intrinsic

# Kernels have no closures, `with` blocks or whole-array arithmetic.
_NEEDLESS = InlineClosureLikes, WithLifting, NopythonRewrites, InlineOverloads


class _Helper(JITCodeLibrary):
    """Code that only waits to be linked into kernels."""

    def finalize(self) -> None:
        self._finalized = True

    def add_llvm_module(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        self._final_module.link_in(module)


class _Kernel(_Helper):
    def finalize(self) -> None:
        needed = self._linking_libraries
        for library in needed:  # the list grows meanwhile
            if isinstance(library, _Helper):
                needed += [callee for callee in dict.fromkeys(library._linking_libraries) if callee not in needed]
        JITCodeLibrary.finalize(self)

    def _optimize_final_module(self) -> None:
        """Without numba's first round, which is for reference counts. Our loops are too short to gain by unrolling."""
        options = llvm.create_pipeline_tuning_options(3)
        options.loop_vectorization, options.slp_vectorization, options.loop_unrolling = True, False, False
        builder = llvm.create_pass_builder(self._codegen._tm, options)
        builder.getModulePassManager().run(self._final_module, builder)


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(NativeLowering):
    _name = "agvgym_lowering"

    def run_pass(self, state: Any) -> bool:
        is_helper = state.flags.no_compile = state.flags.no_cpython_wrapper
        state.library = (_Helper if is_helper else _Kernel)(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        super().run_pass(state)
        if is_helper:
            state.cr = state.cr._replace(cfunc=[].copy)  # only a key, but it must be a built-in of its own
            state.targetctx.insert_user_function(state.cr.cfunc, state.cr.fndesc, [state.library])
        return True


class Pipeline(compiler.CompilerBase):
    def define_pipelines(self) -> list[Any]:
        pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes = [(each, words) for each, words in pipeline.passes if each not in _NEEDLESS]
        pipeline.passes = [(_Lowering if each is NativeLowering else each, words) for each, words in passes]
        pipeline.finalize()
        return [pipeline]


# Reference counting costs more than the work whenever a tuple of arrays is passed to a function.
OPTIONS: dict[str, Any] = stock.OPTIONS | {"_nrt": False, "no_cfunc_wrapper": True}
HELPER_OPTIONS: dict[str, Any] = OPTIONS | {"no_cpython_wrapper": True}
PIPELINE: dict[str, Any] = {"pipeline_class": Pipeline}
