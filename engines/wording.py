"""What a model's names are called in reports. It imports no numerics.

A name may hold placeholders, which its words repeat: {s} is a person's number, {n} a number, {a} and {b} are
equations, {q} and {r} are quantities, and {x} and {y} are columns.
In the words, {whose} is the possessive of person s, as in "Wife's ", and is
empty for one person without a name; {whose1} and {whose2} are those of either partner. {outcome} is that role.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple


class Quantity(NamedTuple):
    """Money and hours are for the study's period, and a wage is for an hour."""

    words: str
    unit: Literal["", "money", "wage", "hours"] = ""


@dataclass(frozen=True)
class Wording:
    equations: Mapping[str, str] = field(default_factory=dict)  # by the part of a name before its dot
    parameters: Mapping[str, str] = field(default_factory=dict)  # those whose second part is no term
    quantities: Mapping[str, Quantity] = field(default_factory=dict)  # roles, outcomes and inputs
    variants: Mapping[tuple[str, str], "Wording"] = field(default_factory=dict)  # by an option and its value

    def under(self, options: Mapping[str, str]) -> "Wording":
        wording = self
        for (option, value), variant in self.variants.items():
            wording = wording | variant if options.get(option) == value else wording
        return wording

    def __or__(self, other: "Wording") -> "Wording":
        return Wording(
            {**self.equations, **other.equations},
            {**self.parameters, **other.parameters},
            {**self.quantities, **other.quantities},
        )


SHARED_WORDING = Wording(
    {
        "errors": "errors",
        "elasticity": "elasticity",
        "discount": "discounting",
        "supply": "desired hours: wage and income",
        "taste": "desired hours: tastes",
        "wage{s}": "{whose}log wage",
        "works{s}": "{whose}decision to work",
    },
    {
        "errors.sigma_hours": "s.d. of the hours error",
        "errors.sigma_taste": "s.d. of tastes",
        "errors.sigma_wage{s}": "s.d. of {whose}log wage",
        "errors.rho{s}": "correlation of {whose}wage and work",
        "errors.lambda{s}": "{whose}inverse Mills ratio",
        "elasticity.{q}_{r}": "{q}, raising {r}",
        "discount.rate": "discount rate",
        "supply.income": "other income",
        "supply.wage": "wage",
        "supply.half_wage_sq": "wage² / 2",
    },
    {
        "hours{s}": Quantity("{whose}hours", "hours"),
        "hours_in_work{s}": Quantity("{whose}hours if working", "hours"),
        "participation{s}": Quantity("{whose}participation"),
        "works{s}": Quantity("{whose}participation"),
        "wage{s}": Quantity("{whose}wage", "wage"),
        "income": Quantity("other income", "money"),
        "transfers": Quantity("transfers", "money"),
        "benefit": Quantity("benefit", "money"),
        "net income": Quantity("net income", "money"),
        "gain": Quantity("net income", "money"),
        "revenue": Quantity("revenue", "money"),
        "revenue_mechanical": Quantity("mechanical revenue", "money"),
        "revenue_behavioural": Quantity("behavioural revenue", "money"),
        "equivalent_variation": Quantity("equivalent variation", "money"),
        "compensating_variation": Quantity("compensating variation", "money"),
        "mechanical_gain": Quantity("net income at unchanged hours", "money"),
        "excess_burden": Quantity("excess burden", "money"),
        "gains": Quantity("share that gains"),
        "loses": Quantity("share that loses"),
        "better_off": Quantity("share better off"),
        "worse_off": Quantity("share worse off"),
        "desired hours": Quantity("desired hours", "hours"),
        "offer_rate": Quantity("offer rate"),
    },
)
