"""What a sample and its options must satisfy before the model is fitted."""

from collections.abc import Collection

import numpy as np

from engines.errors import InputError, counted
from engines.models.base import Scenario, Values
from engines.models.discrete_choice.grid import UNKNOWN, Person
from engines.models.discrete_choice.households import BASELINE
from engines.models.discrete_choice.likelihood import penury_error
from engines.models.discrete_choice.specification import Specification
from engines.numerics.arrays import Ints
from engines.numerics.pool import in_order


def check_specification(specification: Specification, estimator: str, fixed: Collection[str]) -> list[str]:
    """Refuse what cannot be estimated, and return warnings."""
    sample, options = specification.sample, specification.options
    if estimator == "ml" and options["random"]:
        raise InputError(
            'Random tastes must be integrated out. Use estimator = "sml", or remove options.random.'
        )
    if options["wages"] == "joint" and (estimator == "ml" or not sample.budget.any_wage):
        raise InputError(
            'options.wages = "joint" integrates over missing wages, so it needs estimator = "sml" and a tax '
            "file or function; a budget file holds net income at one wage only."
        )
    warnings = []
    free = {p.name.partition(".")[0] for p in specification.parameters if p.name not in fixed}
    for person in specification.grid.persons:
        warnings += person.check(sample, options["time"])
        _check_constants(person, free)
    if estimator == "ml" and specification.wage_equations and sample.budget.any_wage and "c" in free:
        warnings.append(
            "ml treats predicted wages as exact, which biases the estimates when many are missing. "
            'estimator = "sml" integrates them out.'
        )
    if estimator == "sml" and specification.wage_equations and not sample.budget.any_wage:
        warnings.append(
            "A budget file holds net income at one wage per person, so missing wages are not integrated out: "
            "they stay at their predictions, as with ml."
        )
    return warnings


def _check_constants(person: Person, free_equations: Collection[str]) -> None:
    """Penalties are constants by level of hours, so each needs someone at that level, and a level to spare."""
    s, counts = (
        person.number,
        np.bincount(person.level[person.level != UNKNOWN], minlength=len(person.levels)),
    )
    if np.count_nonzero(counts) < 2 and f"l{s}" in free_equations:
        everyone = "nobody works" if not person.works.any() else "everyone is at the same point of the grid"
        raise InputError(
            f"hours{s}: {everyone}, so there is no choice to explain. Check its units and options.grid{s}."
        )
    penalties = [hours for hours in person.penalties if person.penalty_name(hours) in free_equations]
    for hours in penalties:
        if not counts[person.levels == hours].any():
            raise InputError(
                f"options.penalties{s}: nobody is at {hours:g} hours, so that penalty would be minus infinity. "
                f"Remove the point from options.grid{s} and the penalties."
            )
    if len(penalties) == len(person.levels):
        raise InputError(
            f"options.penalties{s} covers every point of the grid. Leave some out, as the reference."
        )


def check_budget(specification: Specification, values: Values, scenario: Scenario = BASELINE) -> list[str]:
    """Refuse net incomes that utility cannot take, naming every row; return a warning if the floor binds."""
    households, sample = specification.at_predicted_wages(values), specification.sample

    def inspect(rows: Ints) -> tuple[Ints, Ints, Ints]:
        net = households.floored(households.net_income(rows, households.wages(rows), scenario))[:, :, 0]
        stranded = np.isnan(net) | ~specification.grid.chosen(rows)
        return (
            rows[(net <= 0).any(axis=1)],
            rows[(net == households.floor).any(axis=1)],
            rows[stranded.all(axis=1)],
        )

    poor, floored, stranded = (
        np.isin(np.arange(sample.size), np.concatenate(parts))
        for parts in zip(*in_order(inspect, households.blocks(most_rows=4096)), strict=True)
    )
    sample.refuse(
        stranded, "The budget has no net income at the observed hours of {rows}. Add those points to it."
    )
    if poor.any() and specification.utility.needs_positive_income:
        raise penury_error(sample.row_numbers[poor].tolist())
    if not floored.any():
        return []
    return [
        f"Net income was raised to the floor of {households.floor:g} at some hours for "
        f"{counted(int(floored.sum()), 'household')}. Results can depend on the floor: try another."
    ]
