"""Whether the wages of those who have none differ enough to show how work responds to the wage."""

import numpy as np

from engines.findings import Finding, doubt, grave, note
from engines.numerics.arrays import Bools, Floats

_FEW = 0.05  # of the sample: so few imputed wages hardly move a fit
_NO_SPREAD = 0.1  # of the standard deviation of the log wages that are seen; a fit with R² of 1%
_SEVERAL = 10


def shared_wage(wage: Floats, is_non_worker: Bools, role: str) -> list[Finding]:
    """Non-workers whose wage was filled in with one number, which a model then takes as exact."""
    given, earned = wage[is_non_worker & ~np.isnan(wage)], wage[~is_non_worker & ~np.isnan(wage)]
    if len(given) < max(_SEVERAL, _FEW * len(wage)) or not len(earned):
        return []
    levels, counts = np.unique(given, return_counts=True)
    level, count = levels[counts.argmax()], int(counts.max())
    remedy = (
        "Leave the wages of non-workers blank for a wage equation to predict, or predict them from schooling "
        "and experience."
    )
    # Where workers have that wage too, wages simply come in few steps.
    if count >= 0.9 * len(given) and np.mean(earned == level) <= 0.25:
        message = (
            f"{role}: {count:,} of the {is_non_worker.sum():,} non-workers share one wage, {level:.4g}, while workers' "
            "wages differ. The wage then tells who works by construction."
        )
        return [grave("wage-no-spread", message, remedy)]
    own, others = np.std(np.log(given)), np.std(np.log(earned))
    if others > 1e-9 and own < _NO_SPREAD * others:
        message = (
            f"{role}: {len(given):,} non-workers share nearly one wage, about {np.median(given):.4g}. Its log has "
            f"a standard deviation of {own:.2g}, against {others:.2g} among workers."
        )
        return [doubt("wage-no-spread", message, remedy)]
    return []


def flat_predictions(predicted: Floats, log_wage: Floats, equation: str) -> list[Finding]:
    """Predicted log wages that are nearly equal wherever `log_wage` is missing.

    It is no more than a doubt: workers' hours still show a response to the wage, and a model that integrates
    over the wage's error is consistent without covariates.
    """
    missing = np.isnan(log_wage)
    if missing.sum() < 2 or missing.all():
        return []
    imputed, seen = predicted[missing], float(np.std(log_wage[~missing]))
    if np.std(imputed) > _NO_SPREAD * seen:
        return []
    low, high = np.exp(np.quantile(imputed, [0.05, 0.95]))
    if np.ptp(imputed) < 1e-9:
        fault = f"All {len(imputed):,} people without a wage share one predicted wage, {low:.4g}."
    else:
        fault = (
            f"All {len(imputed):,} people without a wage share nearly one predicted wage: nine in ten have "
            f"{low:.4g} to {high:.4g}. Its log has a standard deviation of {np.std(imputed):.2g}, against "
            f"{seen:.2g} where wages are seen."
        )
    remedy = f'Give the equation terms that predict wages, such as {equation} = "educ + exper".'
    if missing.mean() < _FEW:
        return [note("wage-no-spread", fault, remedy)]
    return [
        doubt(
            "wage-no-spread",
            f"{fault} The response of participation to the wage then rests on the functional form.",
            remedy,
        )
    ]
