"""What an adapter tells the workbench about its calculator."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from math import inf
from typing import TYPE_CHECKING, Any, ClassVar

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Input:
    """Something that the calculator must know about each household. Without a default, a tax file must give it."""

    help: str
    default: float | None = None
    least: float = -inf
    most: float = inf
    whole: bool = False


class Calculator(ABC):
    """One law: a year's, with `changes` in the calculator's own parameter names.

    Import the calculator in `__init__` and not with the module, so that the screen can list the inputs at once.
    Raise ValueError there for a year or a change that it does not know.
    """

    package: ClassVar[str]  # the distribution that holds the law; runs record its version
    install: ClassVar[str] = ""  # the command that installs it, if not `pip install <package>`
    inputs: ClassVar[Mapping[str, Input]] = {}
    scope: ClassVar[str] = ""  # a sentence for every result, on what is left out
    reads_hours: ClassVar[bool] = True  # False if earnings alone matter, which spares lines
    thread_safe: ClassVar[bool] = False
    bytes_per_line: ClassVar[float] = 2500.0  # the memory that a call takes, which bounds its size

    def __init__(self, year: int, changes: Mapping[str, Any]) -> None:
        self.year, self.changes = year, changes

    @abstractmethod
    def net_income(self, lines: "pd.DataFrame") -> Any:
        """Each line's net income for a year, with `income` and `transfers` in it; NaN for a choice not on offer.

        The columns are the inputs, `income`, `transfers`, `earnings1` and, for couples, `earnings2`, all for a year.
        With `reads_hours` there are also `hours1` and `hours2`, for a week, and the hourly `wage1` and `wage2`.
        """
