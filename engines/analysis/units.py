"""Amounts that are not for the same period, such as annual hours, income or pay beside weekly ones.

No column states its unit, so the evidence is the size of each amount beside the earnings that it is added to.
"""

import re
from collections.abc import Iterator

import numpy as np

from engines.economics.budget import Budget
from engines.economics.tax import TaxSystem
from engines.findings import Finding, doubt, grave
from engines.numerics.arrays import Floats
from engines.sample import Sample

_HOURS_IN_A_WEEK = 168.0
_MOST_HOURLY = 150.0  # a median wage above this is in a small currency, or is no hourly wage
_MADE_WEEKLY = re.compile(r"/\s*52(\.\d*)?\b")


def unit_findings(sample: Sample) -> list[Finding]:
    earnings = _earnings(sample)
    if not earnings:
        return []
    largest = max(_typical(earned) for earned in earnings.values())
    return [
        *_partners(sample),
        *_pay_as_wage(sample, largest),
        *_other_income(sample, largest),
        *tax_unit_findings(sample, sample.budget, "The tax file"),
    ]


def tax_unit_findings(sample: Sample, budget: Budget, subject: str) -> list[Finding]:
    earnings = _earnings(sample)
    if not earnings or not isinstance(budget, TaxSystem) or not (amounts := _amounts(budget)):
        return []
    earned = np.nansum(list(earnings.values()), axis=0)
    gross = (earned + np.nan_to_num(sample.columns.get("income", 0.0)))[earned > 0]
    usual, middle, is_annual = float(np.median(gross)), float(np.median(amounts)), _has_long_hours(sample)
    # A file with an amount or two may hold only small ones, or only large ones.
    is_rich = len(amounts) > 2
    if usual > max(amounts) * (4 if is_annual and is_rich else 15 if is_annual or is_rich else 300):
        hours = f" Hours of about {_usual_hours(sample):,.0f} are not weekly." * is_annual
        return [
            grave(
                "units",
                f"{subject} and the data are not for the same period: its largest amount is {max(amounts):,.0f}, "
                f"and a working household's income is about {usual:,.0f}.{hours}",
                'Make hours, income and the tax file all weekly, as in hours = "hours / 52", or all annual. '
                "A wage is per hour. Or state the period of each, under [units], to have the tax file converted.",
            )
        ]
    if np.quantile(gross, 0.95) < middle / 4:
        return [
            (grave if is_rich else doubt)(
                "units",
                f"{subject} and the data are not for the same period: its amounts are about {middle:,.0f}, and "
                f"a working household's income is about {usual:,.0f}.",
                "If the tax file is annual and the hours are weekly, divide its amounts by 52; or write "
                'period = "year" in it, and period = "week" under the study\'s [units].',
            )
        ]
    return []


def _earnings(sample: Sample) -> dict[str, Floats]:
    """Each person's pay per period, by the role of their wage. Without hours, a wage beside a benefit is that."""
    columns, earnings = sample.columns, {}
    for s in ("", "1", "2"):
        if f"wage{s}" in columns and (f"hours{s}" in columns or "benefit" in columns):
            earnings[f"wage{s}"] = columns[f"wage{s}"] * columns.get(f"hours{s}", 1.0)
    return {role: earned for role, earned in earnings.items() if (earned > 0).any()}


def _typical(values: Floats) -> float:
    return float(np.median(values[values > 0])) if (values > 0).any() else 0.0


def _usual_hours(sample: Sample) -> float:
    return max((_typical(h) for role, h in sample.columns.items() if role.rstrip("12") == "hours"), default=0)


def _has_long_hours(sample: Sample) -> bool:
    return _usual_hours(sample) > 2 * _HOURS_IN_A_WEEK


def _divided(sample: Sample, role: str) -> str:
    source = sample.sources.get(role, role)
    return f'{role} = "{source if source.isidentifier() else f"({source})"} / 52"'


def _partners(sample: Sample) -> Iterator[Finding]:
    for kind in ("hours", "wage"):
        if f"{kind}2" in sample.columns:
            (low, small), (high, large) = sorted(
                (_typical(sample.columns[r]), r) for r in (f"{kind}1", f"{kind}2")
            )
            if high > 10 * low > 0:
                yield grave(
                    "units",
                    f"{large} is about {high:,.0f} and {small} about {low:,.3g}, so they are not in the same unit.",
                    "Give both partners' hours for the same period, and both wages per hour.",
                )


def _pay_as_wage(sample: Sample, earnings: float) -> Iterator[Finding]:
    """Pay for a week or a year is large, and either grows in step with hours or dwarfs all other income."""
    others = [np.abs(sample.columns[r]) for r in ("income", "benefit") if r in sample.columns]
    largest = max((np.nanmean(other) for other in others if not np.isnan(other).all()), default=0.0)
    for s in ("", "1", "2"):
        wages, hours = sample.columns.get(f"wage{s}"), sample.columns.get(f"hours{s}")
        if wages is None or hours is None or _typical(wages) < _MOST_HOURLY:
            continue
        seen = (wages > 0) & (hours > 0)
        if seen.sum() < 10:
            continue
        (variance, covariance), _ = np.cov(np.log(hours[seen]), np.log(wages[seen]))
        is_dwarfing = 0 < 300 * largest < earnings
        if is_dwarfing or covariance > 0.6 * variance > 0:
            evidence = (
                "dwarfs all other income once it is multiplied by" if is_dwarfing else "grows in step with"
            )
            yield (grave if is_dwarfing else doubt)(
                "units",
                f"wage{s} is about {_typical(wages):,.0f} and {evidence} hours, as annual or weekly pay would.",
                "A wage is per hour: divide pay by the hours of the same period.",
            )


def _other_income(sample: Sample, earnings: float) -> Iterator[Finding]:
    for role in ("income", "transfers", "benefit"):
        if role not in sample.columns or np.mean(sample.columns[role] > 0) < 0.02:
            continue
        usual = _typical(sample.columns[role])
        sizes = f"{role} is about {usual:,.4g}, and a worker's earnings about {earnings:,.0f}"
        # A family's other income can be several times one member's pay; a benefit cannot.
        ratio = usual / earnings * (1 if role == "income" else 4)
        if ratio > 12:
            yield (grave if ratio > 20 else doubt)(
                "units",
                f"{sizes}, so they are not for the same period.",
                f"If {role} is annual and the hours are weekly, write {_divided(sample, role)}.",
            )
        elif _has_long_hours(sample):
            is_weekly = _MADE_WEEKLY.search(sample.sources.get(role, "")) is not None
            if is_weekly or (role != "transfers" and np.nanmean(sample.columns[role]) < earnings / 8):
                yield (grave if is_weekly else doubt)(
                    "units",
                    f"Hours of about {_usual_hours(sample):,.0f} are annual, and {role} looks weekly: {sizes}.",
                    f'Make hours weekly, as in hours = "hours / 52"; or give {role} for the year, in the unit of '
                    "the wage.",
                )


def _amounts(tax: TaxSystem) -> list[float]:
    """The incomes at which the rules change, for a typical household."""

    def size(amount: Floats | float) -> float:
        return float(np.max(amount) if np.median(amount) == 0 else np.median(amount))

    found = [size(amount) for amount in (tax.income_tax.allowance, *tax.income_tax.bounds)]
    found += [size(amount) for rule in tax.contributions for amount in (rule.threshold, rule.ceiling)]
    for benefit in tax.benefits:
        found.append(size(benefit.disregard) + size(benefit.amount) / (size(benefit.taper) or 1.0))
    found += [size(amount) for credit in tax.credits for amount in (credit.maximum, credit.threshold)]
    return sorted({amount for amount in found if 0 < amount < np.inf})
