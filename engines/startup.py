"""What a process of our own does first. A program that imports the package keeps its own settings."""

import atexit
import gc


def collect_garbage_rarely() -> None:
    """Imports and the compiler make millions of lasting objects. Searching them took a sixth of a short command."""
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
