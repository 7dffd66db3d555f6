"""What the estimates of `search-intensity` mean: each channel's effect on the hazard, and whether γ > 0."""

from scipy import special

from engines.errors import listing
from engines.estimation.estimate import Estimate
from engines.models.search_effort.likelihood.spells import Spells

_LEVEL = 0.05


def interpret(spells: Spells, estimate: Estimate) -> Estimate:
    values, errors = estimate.by_name(), dict(zip(estimate.names, estimate.std_errors(), strict=True))
    used = [
        (spells.channels[state], name) for state in spells.states for name in spells.channels[state].listed
    ]
    effects, responses = ([c.key(kind, name) for c, name in used] for kind in ("effect", "response"))

    def hazard_gains(at: dict[str, float]) -> dict[str, float]:
        """α × sd(ε): what a standard deviation of effort adds to the hazard, as a multiple of that without search."""
        return {
            c.key("hazard_gain", n): at[c.key("effect", n)] * at.get(c.key("sigma", n), 1.0) for c, n in used
        }

    estimate = estimate.with_derived(estimate.delta_method(hazard_gains))
    tested = {name: special.ndtr(-values[name] / error) for name in responses if (error := errors[name])}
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
