"""What the estimates of `search-intensity` mean: each channel's effect on the hazard, and whether γ > 0."""

import numpy as np
from scipy import special

from engines.errors import listing
from engines.estimation.estimate import Estimate, Value
from engines.models.search_effort.likelihood.spells import Spells

_LEVEL = 0.05


def interpret(spells: Spells, estimate: Estimate) -> Estimate:
    values, errors = estimate.by_name(), dict(zip(estimate.names, estimate.std_errors(), strict=True))
    derived, tested = {}, {}
    effects = [channels.key("effect", name) for channels in spells.channels for name in channels.listed]
    for state in spells.states:
        channels = spells.channels[state]
        for name in channels.listed:
            effect, sigma, response = (channels.key(kind, name) for kind in ("effect", "sigma", "response"))
            derived[channels.key("hazard_gain", name)] = _product(estimate, effect, sigma)
            if error := errors[response]:
                tested[response] = float(special.ndtr(-values[response] / error))
    estimate = estimate.with_derived(derived)
    if loose := [name for name in effects if (errors[name] or 0) > 0.5 * values[name]]:
        estimate = estimate.note(
            f"The standard error of {listing(loose)} is over half the estimate. Read it on a log scale: "
            "estimate × exp(±1.96 × error ÷ estimate)."
        )
    if not (tested and estimate.converged):
        return estimate
    # All are positive only if each one is, so the joint test takes the largest of their p-values.
    p_value = max(tested.values())
    doubtful = [f"{name} (p = {p:.2g})" for name, p in tested.items() if p >= _LEVEL]
    verdict = (
        f"not shown at 5% for {listing(doubtful)}"
        if doubtful
        else f"shown for every channel, p = {p_value:.2g}"
    )
    return estimate.note(f"One-sided tests that effort rises with its return (γ > 0): {verdict}.")


def _product(estimate: Estimate, effect: str, sigma: str) -> Value:
    """α × sd(ε): what one standard deviation of effort adds to the hazard, as a multiple of that without search."""
    values = estimate.by_name()
    slopes = {effect: values.get(sigma, 1.0), sigma: values[effect]}
    gradient = np.array([slopes.get(name, 0.0) for name in estimate.names])
    return estimate.with_gradient(values[effect] * values.get(sigma, 1.0), gradient)
