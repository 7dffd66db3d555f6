"""Refusing work that cannot fit in memory, before any of it is done."""

import os
from contextlib import suppress

from engines.allowance import allowed_bytes
from engines.errors import InputError

_GIGABYTE = 1e9


def memory_limit() -> float:
    """In bytes: WORKBENCH_MEMORY_GB, or else the least of the machine's memory and this job's limits."""
    if chosen := os.environ.get("WORKBENCH_MEMORY_GB"):
        with suppress(ValueError):
            if float(chosen) > 0:
                return float(chosen) * _GIGABYTE
        raise InputError(f"WORKBENCH_MEMORY_GB is '{chosen}'. Set it to a positive number.")
    return allowed_bytes()


def require_memory(needed: float, what: str, remedy: str) -> None:
    if needed > (limit := memory_limit()):
        raise InputError(
            f"{what} would need about {needed / _GIGABYTE:,.2f} GB of memory, and the limit here is "
            f"{limit / _GIGABYTE:,.2f} GB. {remedy}"
        )
