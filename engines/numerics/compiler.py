"""numba's side of `jit`: kernels as machine code, and functions that are compiled only as their parts.

numba would optimise each function by itself, turn it into machine code, and do both again in every caller up the
chain. Avoiding that rests on its internals, which is why pyproject.toml bounds its version.
"""

import dis
import inspect
from collections.abc import Callable
from functools import cache
from typing import Any

import numba
from numba import types
from numba.core import compiler
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.extending import intrinsic

from engines.numerics import lane_code  # noqa: F401 (it registers the lanes)
from engines.numerics.jit import Compiled
from engines.numerics.loader import MachineCode

_OURS = "_ZN7engines"  # how the symbols of this package's functions begin
_COMMON = {"nopython": True, "error_model": "numpy", "no_cfunc_wrapper": True}


@global_compiler_lock
def compile_whole(kernel: Compiled, arguments: tuple[Any, ...]) -> MachineCode:
    options = kernel.options | {"_nrt": True, "nogil": True}
    compiled = _compile(kernel.function, tuple(map(numba.typeof, arguments)), options, _Whole)
    compiled.library.finalize()
    module = compiled.library._final_module
    declared = [each.name for each in (*module.functions, *module.global_variables) if each.is_declaration]
    return MachineCode(
        compiled.library.codegen._tm.emit_object(module),
        compiled.fndesc.llvm_cpython_wrapper_name,
        compiled.fndesc.env_name,
        list(compiled.environment.consts),
        [name for name in declared if not name.startswith("llvm.")],
        not compiled.library.has_dynamic_globals,
    )


@global_compiler_lock
def install_symbols() -> None:
    cpu_target.target_context.refresh()


def type_of_part(part: Compiled) -> types.Type:
    registered = _as_intrinsic(part)
    cpu_target.typing_context.refresh()
    return cpu_target.typing_context.resolve_value_type(registered)


@cache
def _as_intrinsic(part: Compiled) -> Any:
    compiled_for = cache(lambda arguments: _compile_part(part, arguments))

    def typed(typing_context: Any, *arguments: types.Type) -> tuple[Any, Any]:
        compiled = compiled_for(tuple(map(types.unliteral, arguments)))

        def call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            context.add_linking_libs([compiled.library])
            return context.call_internal(builder, compiled.fndesc, signature, values)

        return compiled.signature, call

    first = inspect.Parameter("typing_context", inspect.Parameter.POSITIONAL_OR_KEYWORD)
    own = inspect.signature(part.function).parameters.values()
    typed.__signature__ = inspect.Signature([first, *own])  # type: ignore[attr-defined]
    typed.__name__ = part.function.__name__
    return intrinsic(typed)


class _Part(JITCodeLibrary):
    """LLVM code that is only ever linked into other code."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True


class _Loop(_Part):
    """It gains nothing from being copied into its callers, and the optimiser is slow on one huge function."""

    def add_ir_module(self, module: Any) -> None:
        module.functions[0].attributes.add("noinline")
        super().add_ir_module(module)


class _Whole(_Part):
    """A kernel. Its parts are private, so that what is left of them after inlining can go."""

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.name.startswith(_OURS) and function.linkage.name == "linkonce_odr":
                function.linkage = "internal"
        JITCodeLibrary._optimize_final_module(self)


def _compile_part(part: Compiled, arguments: tuple[types.Type, ...]) -> Any:
    needs_memory = bool({"dot", "room"} & {*part.function.__code__.co_names})
    options = {"no_cpython_wrapper": True, "_nrt": needs_memory} | part.options
    has_loop = any(step.opname == "FOR_ITER" for step in dis.get_instructions(part.function))
    return _compile(
        part.function, arguments, options, _Loop if has_loop and "forceinline" not in options else _Part
    )


def _compile(
    function: Callable[..., Any],
    arguments: tuple[types.Type, ...],
    options: dict[str, Any],
    kind: type[_Part],
) -> Any:
    """As far as LLVM's code."""
    flags, context = compiler.Flags(), cpu_target.target_context
    cpu_target.options.parse_as_flags(flags, _COMMON | options)
    flags.no_compile = True
    library = kind(context.codegen(), function.__qualname__)
    return compiler.compile_extra(
        cpu_target.typing_context, context, function, arguments, None, flags, {}, library
    )
