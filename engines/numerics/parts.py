"""Functions that are compiled only as parts of the kernels that call them.

numba would optimise each function by itself, turn it into machine code, and do both again in every caller up the
chain. Avoiding that rests on its internals, which is why pyproject.toml bounds its version.
"""

import dis
import inspect
from collections.abc import Callable
from functools import cache, update_wrapper
from typing import Any

from numba import types
from numba.core import compiler
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target
from numba.extending import intrinsic

_OURS = "_ZN7engines"  # how the symbols of this package's functions begin
_LINKED_ONLY = {"nopython": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


class Part:
    """Compiled code sees an intrinsic that links the function in. Python calls `alone(function)` instead."""

    def __init__(self, function: Callable[..., Any], alone: Callable[[Any], Any], **options: Any) -> None:
        update_wrapper(self, function)
        self.targetoptions = options  # as on a kernel
        self._alone = cache(lambda: alone(function))
        compiled_for = cache(lambda arguments: _compile(function, arguments, options))

        def typed(typing_context: Any, *arguments: types.Type) -> tuple[Any, Any]:
            compiled = compiled_for(tuple(map(types.unliteral, arguments)))

            def call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
                context.add_linking_libs([compiled.library])
                return context.call_internal(builder, compiled.fndesc, signature, values)

            return compiled.signature, call

        first = inspect.Parameter("typing_context", inspect.Parameter.POSITIONAL_OR_KEYWORD)
        own = inspect.signature(function).parameters.values()
        typed.__signature__ = inspect.Signature([first, *own])  # type: ignore[attr-defined]
        typed.__name__ = function.__name__
        self._intrinsic = cache(lambda: intrinsic(typed))

    @property
    def _numba_type_(self) -> types.Type:
        registered = self._intrinsic()
        cpu_target.typing_context.refresh()
        return cpu_target.typing_context.resolve_value_type(registered)

    def __call__(self, *arguments: Any) -> Any:
        return self._alone()(*arguments)


class WithOwnParts(compiler.Compiler):
    """The compiler of a kernel. It keeps the parts private, so that no other kernel's copy can replace them."""

    def define_pipelines(self) -> Any:
        self.state.library = _Whole(self.state.targetctx.codegen(), self.state.func_id.func_qualname)
        self.state.library.enable_object_caching()
        return super().define_pipelines()


class _Whole(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.name.startswith(_OURS) and function.linkage.name == "linkonce_odr":
                function.linkage = "internal"
        super()._optimize_final_module()


class _Unfinished(JITCodeLibrary):
    """LLVM code that is only ever linked into other code."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def _compile(function: Callable[..., Any], arguments: tuple[types.Type, ...], options: dict[str, Any]) -> Any:
    flags, context = compiler.Flags(), cpu_target.target_context
    counts_references = bool({"dot", "room"} & {*function.__code__.co_names})  # these need memory
    cpu_target.options.parse_as_flags(flags, options | _LINKED_ONLY | {"_nrt": counts_references})
    flags.no_compile = True
    library = _Unfinished(context.codegen(), function.__qualname__)
    compiled = compiler.compile_extra(
        cpu_target.typing_context, context, function, arguments, None, flags, {}, library
    )
    # A loop gains nothing from being copied into its callers, and the optimiser is slow on one huge function.
    has_loop = any(step.opname == "FOR_ITER" for step in dis.get_instructions(function))
    if has_loop and not options.get("forceinline"):
        library.get_function(compiled.fndesc.llvm_func_name).add_function_attribute("noinline")
    return compiled
