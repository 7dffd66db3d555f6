"""Eight numbers that compiled code treats as one, so that a kernel written for one draw works on eight at once.

Arithmetic, comparisons, `min`, `max` and `abs` work on lanes, and mix with plain numbers. A comparison gives a mask,
which `where` takes in place of an `if`. LLVM's own vectoriser works one loop at a time, through memory, and that costs
more than the arithmetic where loops are short.

A row of numbers falls into groups of eight, which `read` and `write` take by their number.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

from engines.numerics.arrays import Floats
from engines.numerics.jit import scalar

WIDTH = 8
Lanes: TypeAlias = float
Mask: TypeAlias = bool
Table: TypeAlias = Floats  # an array of lanes, from `room`


def _instruction(described: Callable[..., Any]) -> Any:
    """It works only in compiled code. `lane_code` has what it compiles to."""
    return described


@scalar
def groups(count: int) -> int:
    return (count + WIDTH - 1) // WIDTH


@_instruction
def room(*shape: int) -> Any:
    """A table of zeros."""


@_instruction
def clear(table: Table) -> Any:
    """Fill it with zeros."""


@_instruction
def as_numbers(table: Table) -> Any:
    """The same memory, with a last axis eight times as long."""


@_instruction
def read(row: Floats, group: int) -> Any:
    """From a contiguous row. Beyond its end, the row's last number is repeated."""


@scalar
def read_or_repeat(row: Floats, group: int) -> Any:
    """The same, and quicker where the row is a single number."""
    return in_every_lane(row[0]) if len(row) == 1 else read(row, group)


@_instruction
def collect(row: Any, group: int) -> Any:
    """The same, one number at a time, from a row of any stride and kind."""


@_instruction
def write(row: Floats, group: int, lanes: Lanes) -> Any:
    """Lanes beyond the row's end are dropped."""


@_instruction
def in_every_lane(value: float) -> Any:
    """A plain number as lanes."""


@_instruction
def is_within(count: int, group: int) -> Any:
    """Which lanes of a group are among the first `count` numbers."""


@_instruction
def is_number(value: Lanes) -> Any:
    """Not NaN."""


@_instruction
def where(mask: Mask, chosen: Lanes, otherwise: Lanes) -> Any:
    """For plain numbers too."""


@_instruction
def in_any_lane(mask: Mask) -> Any:
    """A plain truth value."""


@_instruction
def lane_sum(lanes: Lanes) -> Any:
    """A plain number."""


@_instruction
def lane_max(lanes: Lanes) -> Any:
    """A plain number."""


@_instruction
def bits_of(value: float) -> Any:
    """A plain number's 64 bits, as an integer."""


@_instruction
def with_bits(value: Lanes, dropped: int, added: int) -> Any:
    """Its bits less those `dropped`, plus the integer `added`."""


@_instruction
def shifted_bits(value: Lanes, places: int) -> Any:
    """Its bits moved up; or down, for a negative number of places."""
