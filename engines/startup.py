"""What a process of our own does first. A program that imports the package keeps its own settings."""

import atexit
import gc
import os


def prepare_process() -> None:
    # Imports and the compiler make millions of lasting objects. Searching them took a sixth of a short command.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    # BLAS runs on one thread here, so it need not start its others.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
