"""What a process of our own does first. A program that imports the package keeps its own settings."""

import atexit
import gc
import os
import sys
from importlib import import_module, machinery, util
from pathlib import Path
from typing import Any

_AT_FIRST, _LATER = 1_000_000, 50_000  # new objects between searches for garbage
_BLAS = "scipy.linalg.cython_blas"
_is_ours = False


def prepare_process() -> None:
    global _is_ours
    _is_ours = True
    # Imports and the compiler make millions of lasting objects. Searching them took a sixth of a short command.
    gc.set_threshold(_AT_FIRST)
    gc.callbacks.append(lambda phase, counts: gc.set_threshold(_LATER))
    atexit.register(gc.freeze)
    # BLAS runs on one thread here, so it need not start its others.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"


def load_blas() -> None:
    """In our own process without the rest of scipy.linalg, which takes forty times as long to import."""
    (import_alone if _is_ours else import_module)(_BLAS)


def import_alone(name: str) -> Any:
    """An extension module, without running the packages that hold it."""
    package, *folders, _ = name.split(".")
    if name not in sys.modules and (top := util.find_spec(package)) and top.origin:
        found = machinery.PathFinder.find_spec(name, [str(Path(top.origin).parent.joinpath(*folders))])
        if found and found.loader:
            sys.modules[name] = util.module_from_spec(found)
            found.loader.exec_module(sys.modules[name])
    return import_module(name)
