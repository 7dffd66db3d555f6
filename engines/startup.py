"""What a process of our own does first. A program that imports the package keeps its own settings."""

import atexit
import gc
import os

_AT_FIRST, _LATER = 1_000_000, 50_000  # new objects between searches for garbage


def prepare_process() -> None:
    # Imports and the compiler make millions of lasting objects. Searching them took a sixth of a short command.
    gc.set_threshold(_AT_FIRST)
    gc.callbacks.append(lambda phase, counts: gc.set_threshold(_LATER))
    atexit.register(gc.freeze)
    # BLAS runs on one thread here, so it need not start its others.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
