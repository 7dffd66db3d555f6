"""The conditions under which the engine runs."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from engines.errors import InputError
from engines.estimation.progress import Monitor
from engines.numerics.jit import announcing_compilation
from engines.numerics.pool import serial_blas
from workbench.calculators.pricing import reporting_to


@contextmanager
def working(monitor: Monitor) -> Iterator[None]:
    try:
        with (
            announcing_compilation(monitor.compiling),
            serial_blas(),
            np.errstate(all="ignore"),
            reporting_to(monitor),
        ):
            yield
    except MemoryError:
        raise InputError(
            "There is not enough memory for this. Use fewer rows, terms, grid points or draws."
        ) from None
