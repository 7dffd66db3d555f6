"""Households that draw wages, tastes and Gumbel noise, and take the best point."""

import numpy as np

from engines.models.base import Values
from engines.models.discrete_choice.likelihood.contributions import affordable, floored_income
from engines.models.discrete_choice.likelihood.specification import Specification
from engines.numerics.arrays import Floats
from engines.numerics.pool import split


def simulate(specification: Specification, values: Values, rng: np.random.Generator) -> dict[str, Floats]:
    """A partner with a wage equation gets a new wage, which is seen only if they work.

    Where it is instrumented the choice rests on its prediction, and the rest is an error of measurement.
    """
    sample, grid, utility, tastes = (
        specification.sample,
        specification.grid,
        specification.utility,
        specification.tastes,
    )
    households = specification.at_predicted_wages(values)
    wages = {person.number: sample.columns[f"wage{person.number}"] for person in grid.persons}
    redrawn = households.laws if sample.budget.any_wage else {}
    wages |= {number: np.exp(rng.normal(law.mean, law.sigma)) for number, law in redrawn.items()}
    errors = np.reshape(
        [np.log(wages[s]) - households.laws[s].mean for s in tastes.wage_errors], (-1, sample.size)
    )
    faced = wages | {number: np.exp(households.laws[number].mean) for number in specification.instrumented}
    loadings = tastes.loadings(np.array([values[name] for name in tastes.parameter_names]))

    point = np.empty(sample.size, np.int64)
    blocks = [
        (rows, [wage[rows, None] for wage in faced.values()]) for rows in split(np.arange(sample.size), 4096)
    ]
    sample.budget.prepare((rows, households.work(rows, own)) for rows, own in blocks)
    for rows, own in blocks:
        net_income = households.net_income(rows, own)
        net_income = floored_income(net_income, rows, households, utility)
        curved, coefficients = utility.curved(values, rows), utility.coefficients(values, rows)
        z = np.vstack([rng.standard_normal((tastes.count, len(rows))), errors[:, rows]])
        np.add.at(coefficients, tastes.term, loadings[:, None] * z[tastes.dimension])
        exponents = utility.exponents(curved)
        with np.errstate(all="ignore"):
            c = affordable(utility.consumption(utility.spending(net_income, curved), exponents))[:, :, 0]
        parts = zip(coefficients, utility.shape(exponents), utility.power, strict=True)
        utilities = sum(np.outer(coefficient, shape) * c**power for coefficient, shape, power in parts)
        point[rows] = np.where(np.isnan(c), -np.inf, utilities + rng.gumbel(size=c.shape)).argmax(axis=1)

    columns = {}
    for number, hours in zip(wages, grid.hours[:, point], strict=True):
        columns[f"hours{number}"] = hours
        if number in redrawn:
            columns[f"wage{number}"] = np.where(hours > 0, wages[number], np.nan)
        if f"works{number}" in sample.columns:
            columns[f"works{number}"] = (hours > 0).astype(float)
    return columns
