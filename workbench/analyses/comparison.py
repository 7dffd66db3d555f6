"""The likelihood-ratio test between two fits, refused where it would not be valid."""

import math
from collections.abc import Mapping
from itertools import combinations

from engines.errors import InputError, listing
from engines.findings import doubt
from workbench.analyses.verdict import findings_in, verdict_record, with_findings
from workbench.runs.provenance import hashes
from workbench.runs.store import Record
from workbench.study.periods import in_period
from workbench.study.study import Study
from workbench.study.units import UNIT_KEYS

Fit = tuple[Study, Record, Record]  # a study, its result, and the hashes of its inputs


def likelihood_ratio(first: Fit, second: Fit) -> Record:
    """A test record, with any warnings."""
    from scipy.special import chdtrc

    (_, small, _), (_, large, _) = pair = sorted((first, second), key=lambda fit: len(_free(fit[1])))
    if reason := _difference(*pair):
        raise InputError(
            f"A likelihood-ratio test needs two converged fits of nested models on the same rows, but {reason}."
        )
    added = [name for name in _free(large) if name not in _free(small)]
    statistic = 2 * (large["log_likelihood"] - small["log_likelihood"])
    spreads = sum(
        large["transforms"].get(name) == "spread" and name not in small["parameters"] for name in added
    )
    findings = []
    if statistic < -0.01:
        message = "The larger model fits worse, which simulation noise or a local maximum can cause."
        findings.append(doubt("few-draws", message, "Raise options.draws."))
    statistic = max(statistic, 0.0)
    # Each spread that is tested against its bound counts as a restriction half of the time (Self and Liang 1987).
    degrees = [
        (len(added) - at_bound, math.comb(spreads, at_bound) / 2**spreads) for at_bound in range(spreads + 1)
    ]
    p_value = sum(
        share * (float(chdtrc(count, statistic)) if count else statistic == 0) for count, share in degrees
    )
    if spreads:
        findings.append(
            doubt(
                "approximate-test",
                "Zero is a bound of a spread, so the likelihood ratio's p-value is from a mixture of "
                "chi-squares, and approximate.",
                "Do not rest a close decision on it.",
            )
        )
    test = {
        "name": f"Likelihood ratio: {listing(added, most=2)}",
        "statistic": statistic,
        "degrees_of_freedom": len(added),
        "p_value": p_value,
    }
    return {"test": test, **verdict_record(findings)}


def ratios_among(fits: Mapping[str, Fit]) -> Record:
    """Every valid test between two of these fits, by their labels, and why other pairs of one model have none."""
    tests, warnings, notes = [], [], []
    for pair in combinations(fits, 2):
        small, large = sorted(pair, key=lambda label: len(_free(fits[label][1])))
        if fits[small][0].model != fits[large][0].model:
            continue
        if reason := _difference(fits[small], fits[large]):
            notes.append(f"No likelihood-ratio test of {pair[0]} and {pair[1]}: {reason}.")
            continue
        ratio = likelihood_ratio(fits[small], fits[large])
        tests.append(ratio["test"] | {"name": f"{small} against {large}. {ratio['test']['name']}"})
        warnings += [f"{small} against {large}: {text}" for text in ratio["warnings"]]
    if len(notes) > 3:
        notes = [
            f"{len(notes)} pairs have no valid likelihood-ratio test; `workbench check --against` says why."
        ]
    return {"tests": tests, "warnings": warnings, "notes": notes}


def with_ratio(checks: Record, ratio: Record) -> Record:
    return with_findings(checks | {"tests": [*checks["tests"], ratio["test"]]}, findings_in(ratio))


def _free(record: Record) -> list[str]:
    return [name for name, status in record["status"].items() if status not in ("fixed", "first stage")]


def _amounts(study: Study) -> Record:
    """The tax rules as the fit had them."""
    rules = in_period(study.tax or {}, study.units_in_force.get("period"))
    return {key: value for key, value in rules.items() if key not in UNIT_KEYS}


def _difference(smaller: Fit, larger: Fit) -> str | None:
    (study, small, inputs), (other, large, other_inputs) = smaller, larger
    options, other_options = (s.declaration.complete_options(s.options) for s in (study, other))
    first_stages = [
        {name: r["parameters"][name]["estimate"] for name, s in r["status"].items() if s == "first stage"}
        for r in (small, large)
    ]
    held = {
        name: value["estimate"]
        for name, value in large["parameters"].items()
        if large["status"][name] == "fixed"
    }
    changed = [
        o.name
        for o in study.declaration.options
        if not o.nests and options[o.name] != other_options.get(o.name)
    ]
    reasons = {
        "they are different models": study.model != other.model,
        "one was fitted to other data": "applied_from" in small or "applied_from" in large,
        "one did not converge": not (small["converged"] and large["converged"]),
        "one has no likelihood": small["log_likelihood"] is None or large["log_likelihood"] is None,
        "an estimator does not maximise the likelihood": not all(
            s.declaration.estimator(r["estimator"]).maximises_likelihood
            for s, r in ((study, small), (other, large))
        ),
        "weights or clusters make it invalid; use a Wald test": bool(
            {"weights", "cluster"} & {*study.data, *other.data}
        ),
        "their data differ": hashes(inputs) != hashes(other_inputs),
        "their rows differ": small["n"] != large["n"] or study.data.get("subset") != other.data.get("subset"),
        "their columns or taxes differ": (study.columns, _amounts(study)) != (other.columns, _amounts(other))
        or study.data.get("couples") != other.data.get("couples")
        or any(text != other.variables.get(name, text) for name, text in study.variables.items()),
        "their estimators differ": small["estimator"] != large["estimator"]
        and (bool(first_stages[0]) or not large["is_simulated"]),
        "their first stages differ": first_stages[0].keys() != first_stages[1].keys()
        or any(
            not math.isclose(value, first_stages[1][name], rel_tol=1e-6, abs_tol=1e-9)
            for name, value in first_stages[0].items()
        ),
        f"their options differ in {listing(changed)}": bool(changed),
        "neither holds all the parameters of the other, and more": not set(_free(small)) < set(_free(large))
        or any(
            name not in large["parameters"] and value["estimate"] != 0
            for name, value in small["parameters"].items()
        )
        or any(
            small["parameters"].get(name, {"estimate": 0.0})["estimate"] != value
            for name, value in held.items()
        ),
    }
    return next((reason for reason, holds in reasons.items() if holds), None)
