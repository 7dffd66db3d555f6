"""How a model describes itself. Validation, forms and help are all made from this; it imports no numerics."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from engines.errors import InputError, suggestion
from engines.wording import Wording


@dataclass(frozen=True)
class Role:
    """A column that the model reads. A row that lacks it is left out, unless it `may_be_missing`.

    A "wage" or an "outcome" is NaN where it was not observed. A "date" is in years, as 2001.5 for early July.
    """

    name: str
    help: str
    kind: Literal["number", "positive", "non-negative", "binary", "share", "wage", "outcome", "date"] = (
        "number"
    )
    required: bool = True
    may_be_missing: bool = False
    needs: str | None = None  # a role without which this one has no meaning


@dataclass(frozen=True)
class Equation:
    name: str
    help: str
    needs: str | None = None
    only_where: str | None = (
        None  # where this role is positive, or "not role"; elsewhere the terms may be missing
    )
    default: str = "1"
    absent_with: tuple[str, str] | None = None  # an option and the value under which the default is "0"

    def default_under(self, options: Mapping[str, Any]) -> str:
        is_absent = self.absent_with is not None and options.get(self.absent_with[0]) == self.absent_with[1]
        return "0" if is_absent else self.default


@dataclass(frozen=True)
class Option:
    name: str
    help: str
    kind: Literal["choice", "flag", "integer", "number", "numbers", "groups", "names"]
    default: Any = None
    choices: tuple[str, ...] = ()
    least: float = -math.inf
    most: float = math.inf
    needs: str | None = None
    lists_columns: bool = False  # each name is a column, bound as the role "option.name"; it may have gaps
    nests: bool = False  # two fits that differ in it can still be compared by their likelihoods

    def checked(self, value: Any) -> Any:
        """The value, if it is of this option's kind and in range."""
        match self.kind:
            case "choice" if value in self.choices:
                return value
            case "flag" if isinstance(value, bool):
                return value
            case "integer" if self._in_range(value) and value == int(value):
                return int(value)
            case "number" if self._in_range(value):
                return float(value)
            case "numbers" if isinstance(value, list | tuple) and all(map(self._in_range, value)):
                return tuple(float(item) for item in value)
            case "groups" if isinstance(value, list | tuple):
                groups = [value] if value and all(map(self._in_range, value)) else value
                if all(isinstance(g, list | tuple) and g and all(map(self._in_range, g)) for g in groups):
                    return tuple(tuple(float(item) for item in group) for group in groups)
            case "names" if isinstance(value, str):
                return (value,) if value else ()
            case "names" if isinstance(value, list | tuple) and all(isinstance(item, str) for item in value):
                return tuple(value)
        raise InputError(f"options.{self.name} is {value!r:.60}, but must be {self.expected}.")

    @property
    def expected(self) -> str:
        bounds = f" from {self.least:,.10g}" if self.least > -math.inf else ""
        bounds += f" up to {self.most:,.10g}" if self.most < math.inf else ""
        return {
            "choice": "one of " + ", ".join(self.choices),
            "flag": "true or false",
            "integer": f"a whole number{bounds}",
            "number": f"a number{bounds}",
            "numbers": f"a list of numbers{bounds}, such as [10, 20]",
            "groups": "lists of numbers, such as [[4, 8], [24, 28]]",
            "names": 'a list of names, such as ["a", "b"]',
        }[self.kind]

    def _in_range(self, value: Any) -> bool:
        is_number = isinstance(value, int | float) and not isinstance(value, bool)
        return is_number and abs(value) < 1e300 and self.least <= value <= self.most


COVARIANCES = ("hessian", "opg", "robust", "cluster", "bootstrap")


@dataclass(frozen=True)
class Estimator:
    name: str
    help: str
    covariances: tuple[str, ...] = COVARIANCES
    takes_weights: bool = True
    maximises_likelihood: bool = True  # otherwise a likelihood-ratio test does not apply


_SHARED_OPTIONS = (
    Option(
        "covariance",
        "How standard errors are found. Left out, it follows from the weights, clusters and first stage.",
        "choice",
        choices=COVARIANCES,
    ),
    Option("replications", "Resamples for the bootstrap covariance.", "integer", 200, least=10, most=100_000),
    Option(
        "draws",
        "Simulation draws per row. More are slower and more exact.",
        "integer",
        100,
        least=1,
        most=20_000,
    ),
    Option(
        "draw_type",
        "Scrambled Sobol or Halton points need far fewer draws than random ones.",
        "choice",
        "sobol",
        ("sobol", "halton", "random"),
    ),
    Option(
        "seed",
        "Fixes every random draw, so that a result can be repeated.",
        "integer",
        0,
        least=0,
        most=2**32 - 1,
    ),
    Option(
        "max_iterations", "The search gives up after this many steps.", "integer", 200, least=0, most=100_000
    ),
)
SHARED_OPTIONS = tuple(replace(option, nests=True) for option in _SHARED_OPTIONS)


@dataclass(frozen=True)
class Declaration:
    name: str
    help: str
    implementation: str  # "module:Class", imported only when the model is used
    roles: tuple[Role, ...]
    equations: tuple[Equation, ...]
    estimators: tuple[Estimator, ...]
    own_options: tuple[Option, ...] = ()
    rank: int = 100  # its place in lists
    when: str = ""  # to choose it
    has_budget: bool = False
    has_elasticities: bool = True
    uses_draws: bool = False
    reduced_form: bool = False  # its effects and elasticities are with respect to the covariates
    rare: tuple[str, ...] = ()  # the equations and options that a form folds away, without a person's number
    wording: Wording = field(default_factory=Wording)  # beside the shared words, or in their place
    # For many specifications: a [vary] table, from a study's columns, equations and options; and the options
    # that change nothing, from its equations and options.
    ready_choices: Callable[..., dict[str, Any]] | None = None
    unused_options: Callable[..., Collection[str]] | None = None

    @property
    def options(self) -> tuple[Option, ...]:
        """The model's own options, then the shared ones that it does not redefine."""
        own = {option.name for option in self.own_options}
        return self.own_options + tuple(option for option in SHARED_OPTIONS if option.name not in own)

    def estimator(self, name: str) -> Estimator:
        for estimator in self.estimators:
            if estimator.name == name:
                return estimator
        hint = suggestion(name, (estimator.name for estimator in self.estimators))
        raise InputError(f"The {self.name} model has no estimator '{name}'. {hint}")

    def complete_options(self, given: Mapping[str, Any]) -> dict[str, Any]:
        return {o.name: o.checked(given[o.name]) if o.name in given else o.default for o in self.options}

    def check_names(
        self, columns: Collection[str], equations: Collection[str], options: Collection[str]
    ) -> None:
        """Refuse a name that the model lacks, or that has no meaning beside these columns."""
        for section, given, declared in (
            ("columns", columns, self.roles),
            ("equations", equations, self.equations),
            ("options", options, self.options),
        ):
            needs = {item.name: item.needs for item in declared}
            for name in given:
                if name not in needs:
                    raise InputError(
                        f"[{section}]: the {self.name} model has no '{name}'. {suggestion(name, needs)}"
                    )
                if needs[name] and needs[name] not in columns:
                    raise InputError(
                        f"{section}.{name} needs the column {needs[name]}. Add that, or remove {name}."
                    )
        for role in self.roles:
            if role.required and role.name not in columns and (role.needs is None or role.needs in columns):
                raise InputError(f"[columns]: the {self.name} model needs {role.name}. {role.help}")
