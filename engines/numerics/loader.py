"""Running numba's machine code without importing numba, which takes longer than most fits.

The code needs only LLVM's linker, and numba's three extension modules for arrays, memory and calls from Python.
"""

import builtins
import ctypes
import sys
from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import Any, NamedTuple

from engines.startup import import_alone

# Elsewhere numba supplies more of what the code calls, so it is imported after all.
_IS_SELF_SUFFICIENT = sys.platform == "linux" and sys.maxsize > 2**32


class MachineCode(NamedTuple):
    object_file: bytes
    entry: str  # the function that Python calls
    environment: str  # the variable through which it finds `constants`
    constants: list[Any]
    needs: list[str]  # the symbols that it does not define
    is_portable: bool  # to other processes; not if it holds an address


def load(code: MachineCode) -> Callable[..., Any]:
    llvm, calls = _llvm(), import_alone("numba._dynfunc")
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(jit=True)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    if not (_IS_SELF_SUFFICIENT and all(map(llvm.address_of_symbol, code.needs))):
        import_module("engines.numerics.compiler").install_symbols()
    engine.add_object_file(llvm.ObjectFileRef.from_data(code.object_file))
    engine.finalize_object()
    environment = calls.Environment({})
    environment.consts.extend(code.constants)
    ctypes.c_void_p.from_address(engine.get_global_value_address(code.environment)).value = id(environment)
    address = engine.get_function_address(code.entry)
    return calls.make_function(sys.modules[__name__], "kernel", "", address, environment, (engine,))


def processor() -> tuple[str, ...]:
    """What machine code may assume of this one."""
    llvm = _llvm()
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features


@cache
def _llvm() -> Any:
    """With the symbols that numba would give it."""
    llvm = import_module("llvmlite.binding")
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    memory = import_alone("numba.core.runtime._nrt_python")
    memory.memsys_use_cpython_allocator()
    symbols = {"_Py_NoneStruct": id(None)}
    for name, address in memory.c_helpers.items():
        symbols[name if name.startswith("_") else f"NRT_{name}"] = address
    for module in ("numba._helperlib", "numba._dynfunc"):
        symbols |= {f"numba_{name}": address for name, address in import_alone(module).c_helpers.items()}
    for name, value in vars(builtins).items():
        if isinstance(value, type) and issubclass(value, BaseException):
            symbols[f"PyExc_{name}"] = id(value)
    for name, address in symbols.items():
        llvm.add_symbol(name, address)
    return llvm
