"""Structural labour economics, from Python: `workbench.fit(study, data=frame)`."""

from typing import TYPE_CHECKING, Any

from engines.errors import InputError

if TYPE_CHECKING:
    from workbench.api.result import Result, fit, open_run
    from workbench.api.specifications import Specifications, vary

__all__ = ["InputError", "Result", "Specifications", "fit", "open_run", "vary"]


def __getattr__(name: str) -> Any:
    # The screen and the command import this package too, and must start without numba and pandas.
    if name in __all__:
        from workbench.api import result, specifications

        return getattr(specifications if name in ("Specifications", "vary") else result, name)
    raise AttributeError(f"module 'workbench' has no attribute '{name}'")
