"""How a model hands its likelihood to the maximiser: a few indices, and a kernel of them."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from engines.errors import InputError, listing
from engines.estimation.inequalities import Inequalities
from engines.estimation.parameters import Coordinate, Parameter, Transform
from engines.findings import Finding
from engines.numerics.arrays import Bools, Floats, Ints
from engines.numerics.linear import first_dependence, inverse_triangle, quick_triangle
from engines.numerics.pool import split
from engines.sample import INTERCEPT, Design


@dataclass(frozen=True)
class Index:
    """A number per row that a kernel sees: a linear index x'β, or a scalar parameter (no matrix)."""

    parameters: tuple[Parameter, ...]
    matrix: Floats | None = None
    used: Bools | None = None  # the rows whose likelihood depends on it; None for all
    unit: float = 1.0  # a large change in it, where a search needs to know
    _bases: dict[bytes, Floats] = field(default_factory=dict, repr=False)

    @classmethod
    def linear(cls, equation: str, design: Design, used: Bools | None = None) -> "Index":
        matrix = design.matrix if used is None else np.where(used[:, None], design.matrix, 0.0)
        return cls(linear_parameters(equation, design), matrix, used)

    @classmethod
    def scalar(cls, name: str, transform: Transform) -> "Index":
        return cls((Parameter(name, transform),))

    def basis(self, free: Bools) -> Floats:
        """T such that the free columns times T are orthonormal, with a root mean square of `unit`."""
        if self.matrix is None:
            return np.eye(int(free.sum()))
        if free.tobytes() not in self._bases:
            columns = self.matrix if free.all() else self.matrix[:, free]
            names = [p.name for p, is_free in zip(self.parameters, free, strict=True) if is_free]
            rows = len(columns) if self.used is None else int(self.used.sum())
            upper = independent_triangle(columns, names, rows)
            self._bases[free.tobytes()] = inverse_triangle(upper) * np.sqrt(rows)
        return self.unit * self._bases[free.tobytes()]


def linear_parameters(equation: str, design: Design) -> tuple[Parameter, ...]:
    return tuple(Parameter(f"{equation}.{term}") for term in design.terms)


def independent_triangle(columns: Floats, names: Sequence[str], rows: int) -> Floats:
    """The R of the columns' QR. Columns that cannot be told apart are refused by name."""
    if rows < len(names):
        raise InputError(
            f"There are {len(names)} parameters ({listing(names, most=3)}) but only {rows} rows to "
            "estimate them from. Use fewer terms or more data."
        )
    upper = quick_triangle(columns)
    if (dependence := first_dependence(upper)) is None:
        return upper
    name, others = names[dependence[0]], [names[column] for column in dependence[1]]
    if not others:
        cause = "is zero in every row that uses it"
    elif len(others) == 1 and others[0].endswith(f".{INTERCEPT}"):
        cause = "is constant in the rows that use it, so it is collinear with the intercept"
    else:
        cause = f"is collinear with {listing(others)}: it is an exact combination of them"
    raise InputError(f"{name} {cause}. Remove the term from the equation, or hold it in [fixed].")


class RowValues(NamedTuple):
    """What a kernel fills for a block of rows. Curvatures are in the lower triangle."""

    value: Floats  # rows
    slope: Floats  # indices × rows
    curvature: Floats  # indices × indices × rows; empty when it is not wanted

    @classmethod
    def zeros(cls, indices: int, rows: int, with_curvature: bool) -> "RowValues":
        square = indices if with_curvature else 0
        return cls(np.zeros(rows), np.zeros((indices, rows)), np.zeros((square, square, rows)))

    def mirrored(self) -> Floats:
        """The curvatures, with the upper triangle filled in place."""
        for index in range(1, len(self.curvature)):
            self.curvature[:index, index] = self.curvature[index, :index]
        return self.curvature


class Hessian(Enum):
    """What a kernel's curvatures cost, which decides how often the search asks for them."""

    CHEAP = auto()  # at every step
    COSTLY = auto()  # at the start and the end, with BFGS between
    ROUGH = auto()  # likewise, but approximate: for starting values, as it cannot confirm a maximum
    NONE = auto()  # never: BFGS, then differences of the gradient
    KINKED = auto()  # there are none, as the slopes jump: `sqp` measures an average curvature


Kernel = Callable[[Ints, Floats, RowValues], None]


@dataclass(frozen=True)
class Likelihood:
    """`kernel(rows, indices, out)` fills `out` for one of `blocks`, given indices × rows values."""

    indices: Sequence[Index]
    kernel: Kernel
    blocks: Sequence[Ints]
    hessian: Hessian = Hessian.CHEAP
    # For each spread, a value too small to matter. The search stops there; see `bounds`.
    floors: Mapping[str, float] = field(default_factory=dict)
    # Whether those spreads trade off against the rest along a curved ridge; see `scoring`.
    has_ridge: bool = field(default=False, kw_only=True)
    constraints: Inequalities | None = field(default=None, kw_only=True)
    # What a search moves in place of these parameters, solved in this order. Only `sqp` obeys upper bounds.
    coordinates: Mapping[str, Coordinate] = field(default_factory=dict, kw_only=True)
    # Why values are beyond any that make sense, if they are. `newton` gives up if it stays among such.
    degenerate: Callable[[Mapping[str, float]], Finding | None] | None = field(default=None, kw_only=True)

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return tuple(parameter for index in self.indices for parameter in index.parameters)

    def bounds(self, names: Collection[str]) -> dict[str, float]:
        """Where these are held once they have reached their floors: at 0, unless their range stops short of it."""
        own = (parameter for parameter in self.parameters if parameter.name in names)
        return {p.name: 0.0 if p.transform.contains(0.0) else self.floors[p.name] for p in own}


def even_blocks(rows: int, size: int = 4096) -> list[Ints]:
    return split(np.arange(rows), size)
