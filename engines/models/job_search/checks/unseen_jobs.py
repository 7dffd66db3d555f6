"""Spells without the jobs that ended them, which show the exit rate and nothing behind it."""

import json

import numpy as np

from engines.errors import InputError
from engines.findings import Finding, doubt
from engines.models.base import Values
from engines.models.job_market.model import MarketModel
from engines.models.job_market.terms import BETA, GAMMA, SIGMA_HOURS, SIGMA_TASTE, SIGMA_WAGE
from engines.models.job_search.declaration import DISCOUNT
from engines.models.job_search.likelihood.spells import Spells
from engines.sample import INTERCEPT

_SUPPLY = ("supply.", "taste.", SIGMA_TASTE)
_HOURS, _WAGES = ("offered.", SIGMA_HOURS), ("wage.", SIGMA_WAGE)


def refuse_unseen(model: MarketModel, spells: Spells, fixed: Values) -> None:
    """Say at once all that must be held, with values to hold it at."""
    has_wages = spells.is_seen.any()
    free = [parameter.name for parameter in model.parameters if parameter.name not in fixed]
    unknown = _HOURS if has_wages else _HOURS + _WAGES
    if (spells.hours > 0).any() or not any(name.startswith(unknown) for name in free):
        return
    names = [name for name in free if name.startswith(unknown + _SUPPLY)]
    if has_wages:
        cause, values = "no job's hours are observed", _full_time(model)
        reading = "With these, people want about 40 hours at the usual wage:"
    else:
        cause, values = "no job's wage is observed", _takes_any_offer(model)
        reading = (
            "With these, everyone takes the first offer, and the equation offers is a plain hazard model:"
        )
        names.append(DISCOUNT)
        if not (model.sample.columns["hours"] > 0).any():
            is_usable = (model.sample.columns["wage"] > 0).any()
            cause = "no job's hours are observed, " + (
                'and only options.hours = "chosen" can use a wage alone' if is_usable else "and no wage"
            )
    lines = "\n".join(f"{json.dumps(name, ensure_ascii=False)} = {values.get(name, 0):.6g}" for name in names)
    raise InputError(
        f"[columns]: {cause}, so the {len(names)} parameters below cannot be estimated. Check the columns, "
        f"or hold them all in [fixed] at values from elsewhere. {reading}\n\n[fixed]\n{lines}"
    )


def unseen_findings(spells: Spells) -> list[Finding]:
    if spells.is_seen.any() or not spells.ended.any():
        return []
    return [
        doubt(
            "no-jobs-observed",
            "No job is observed, so the data show only the exit rate. Reservation wages, and responses to "
            "benefits, wages and income, follow from the values that are held.",
            "Read the equation offers as a model of the exit rate, and quote nothing else as an estimate.",
        )
    ]


def _full_time(model: MarketModel) -> dict[str, float]:
    return {GAMMA: 10 / model.units.wage, f"taste.{INTERCEPT}": 30, SIGMA_TASTE: 5, SIGMA_HOURS: 0.2}


def _takes_any_offer(model: MarketModel) -> dict[str, float]:
    """People who count only the present, and to whom any job is worth far more than the benefit."""
    hours = model.offered.points if model.offered else np.ones(1)
    taste = 10 ** np.ceil(np.log10(10 * (model.sample.columns["benefit"].max() / hours[0] + hours[-1])))
    chances = dict.fromkeys(model.offered.names if model.offered else (), np.floor(1e4 / len(hours)) / 1e4)
    return chances | {
        BETA: 0,
        GAMMA: 1,
        f"taste.{INTERCEPT}": max(taste, 100),
        SIGMA_TASTE: 1,
        SIGMA_WAGE: 0.1,
        SIGMA_HOURS: 0.1,
        DISCOUNT: 1e5,
    }
