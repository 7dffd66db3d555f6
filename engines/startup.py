"""What a process of our own does first. A program that imports the package keeps its own settings."""

import atexit
import gc
import os
import sys
from importlib import import_module, machinery, util
from pathlib import Path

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
    if _is_ours and _BLAS not in sys.modules:
        folder = str(Path(import_module("scipy").__path__[0], "linalg"))
        if (found := machinery.PathFinder.find_spec(_BLAS, [folder])) and found.loader:
            sys.modules[_BLAS] = util.module_from_spec(found)
            found.loader.exec_module(sys.modules[_BLAS])
    import_module(_BLAS)
