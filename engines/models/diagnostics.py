"""What a model offers for checking a fit. `engines.analysis.hypotheses` turns the moments into tests."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from engines.estimation.estimate import ChiSquareTest
from engines.numerics.arrays import Floats
from engines.sample import Design


@dataclass(frozen=True)
class CrossTable:
    rows: str
    columns: str
    row_labels: Sequence[str]
    column_labels: Sequence[str]
    observed: Floats
    predicted: Floats


@dataclass(frozen=True)
class Curves:
    title: str
    x_label: str
    y_label: str
    series: Mapping[str, tuple[Floats, Floats]]  # x and y
    scattered: Sequence[str] = ()  # the series whose points are not joined


@dataclass(frozen=True)
class Diagnostics:
    shares: Mapping[str, float] = field(default_factory=dict)  # of the sample, for which a condition holds
    figures: Mapping[str, float] = field(default_factory=dict)  # other numbers, by their description
    tests: Sequence[ChiSquareTest] = ()
    tables: Sequence[CrossTable] = ()
    curves: Sequence[Curves] = ()
    moments: Mapping[str, Floats] = field(
        default_factory=dict
    )  # rows × moments, of mean zero if the model holds
    additions: Mapping[str, Design] = field(default_factory=dict)  # by equation: terms worth a score test
    restrictions: Mapping[str, Sequence[str]] = field(
        default_factory=dict
    )  # parameters worth a joint Wald test
    notes: Sequence[str] = ()
