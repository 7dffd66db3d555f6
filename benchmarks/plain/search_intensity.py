"""The search-intensity model in plain NumPy, written from its equations. It shares no code with the engine.

A study's equations must be sums of columns, and its roles must be columns of their own name.
"""

from collections.abc import Mapping
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize.elementwise import find_root
from scipy.special import ndtr, ndtri

Array = np.ndarray


class PlainModel:
    """The rows of one state. Figures by row are columns, so that they broadcast over draws."""

    def __init__(
        self, study: Mapping[str, Any], frame: pd.DataFrame, values: Mapping[str, float], state: str
    ) -> None:
        self.options, self.values, self.state = study["options"], values, state
        self.data = {name: frame[name].to_numpy(float)[:, None] for name in frame}
        self.channels = {z: self.options.get(f"channels_{z}", []) for z in "ue"}
        self.x = {}
        for name in ("offers_u", "offers_e", "layoff", "cost_u", "cost_e", "turnover", "wage"):
            terms = [term for term in study["equations"].get(name, "").split(" + ") if term]
            self.x[name] = np.full((len(frame), 1), values.get(f"{name}.Intercept", 0.0)) + sum(
                values[f"{name}.{term}"] * self.data[term] for term in terms
            )
        self.layoff = np.exp(self.x["layoff"])
        self.discount = values["discount.rate"] + self.layoff
        self.rate = {z: np.exp(self.x[f"offers_{z}"]) for z in "ue"}
        self.threshold = self.employed_threshold(self.data["wage"]) if state == "e" else self.reservation()
        self.plan = self.planned(state, self.threshold)

    def chance(self, a: Array, shift: float = 0.0) -> Array:
        return ndtr(
            (self.x["wage"] - np.log(np.maximum(a, 1e-300))) / self.values["errors.sigma_wage"] + shift
        )

    def g(self, z: str, a: Array) -> Array:
        sigma = self.values["errors.sigma_wage"]
        surplus = np.exp(self.x["wage"] + sigma**2 / 2) * self.chance(a, sigma) - a * self.chance(a)
        return self.rate[z] * np.maximum(surplus, 1e-300) / self.discount

    def parts(self, z: str) -> list[tuple[float, float, Array]]:
        """α, γ and ϑ·x'cost of each channel."""
        v = self.values
        return [
            (
                v[f"effect_{z}.{c}"],
                v[f"response_{z}.{c}"],
                v.get(f"loading_{z}.{c}", 1.0) * self.x[f"cost_{z}"],
            )
            for c in self.channels[z]
        ]

    def planned(self, z: str, a: Array) -> list[Array]:
        g = self.g(z, a)
        return [m + gamma * np.log(alpha * g) for alpha, gamma, m in self.parts(z)]

    def boost(self, z: str, effort: list[Array]) -> Array | float:
        return 1.0 + sum(part[0] * np.maximum(s, 0) for part, s in zip(self.parts(z), effort, strict=True))

    def gain(self, z: str, a: Array, effort: list[Array] | None = None) -> Array:
        effort = self.planned(z, a) if effort is None else effort
        cost = sum(
            gamma * np.exp(-m / gamma) * np.expm1(np.maximum(s, 0) / gamma)
            for (_, gamma, m), s in zip(self.parts(z), effort, strict=True)
        )
        return self.boost(z, effort) * self.g(z, a) - cost

    def employed_threshold(self, w: Array, effort: list[Array] | None = None) -> Array:
        boost = self.boost("e", self.planned("e", w) if effort is None else effort)
        return w + self.x["turnover"] * (self.discount + boost * self.rate["e"] * self.chance(w))

    def reservation(self, effort: list[Array] | None = None) -> Array:
        other, scale = self.data["income"], np.exp(self.x["wage"])
        at = np.zeros(effort[0].shape if effort else scale.shape)

        def advantage(xi: Array, places: Array) -> Array:
            at.flat[places] = xi
            unemployed = self.values["utility.omega"] * (self.data["benefit"] + other) + self.gain(
                "u", at, effort
            )
            return (unemployed - at - other - self.gain("e", self.employed_threshold(at))).flat[places]

        bracket = (at + (0 if effort else -3 * scale)).ravel(), (at + 20 * scale).ravel()
        found = find_root(advantage, bracket, args=(np.arange(at.size),), tolerances={"xrtol": 1e-13})
        # Under realised effort a root below 0 acts as 0: every offer is accepted.
        return np.where(found.success, found.x, 0.0 if effort else np.nan).reshape(at.shape)

    def threshold_at(self, effort: list[Array]) -> Array:
        if self.options.get("thresholds") != "realised" or not effort:
            return self.threshold
        return (
            self.employed_threshold(self.data["wage"], effort)
            if self.state == "e"
            else self.reservation(effort)
        )

    def hazard(self, effort: list[Array]) -> Array:
        return self.boost(self.state, effort) * self.rate[self.state] * self.chance(self.threshold_at(effort))

    def covariance(self) -> Array:
        names, prefix = self.channels[self.state], f"errors_{self.state}"
        spread, matrix = (
            [self.values.get(f"{prefix}.sigma_{name}", 1.0) for name in names],
            np.eye(len(names)),
        )
        for (j, a), (k, b) in combinations(enumerate(names), 2):
            matrix[j, k] = matrix[k, j] = self.values[f"{prefix}.corr_{a}_{b}"]
        return matrix * np.outer(spread, spread)

    def log_likelihood(self, uniform: Array) -> Array:
        """By row. `uniform` is channels × rows × draws."""
        names, data = self.channels[self.state], self.data
        order = sorted(range(len(names)), key=lambda j: names[j] != self.options.get("counted"))
        root = np.linalg.cholesky(self.covariance()[np.ix_(order, order)])
        weight, given, free = np.ones_like(self.layoff), list(self.plan), list(self.plan)
        errors: list[Array] = []
        normal = ndtri(uniform)
        for k, j in enumerate(order):
            mean, seen = self.plan[j] + sum(root[k, m] * errors[m] for m in range(k)), data[names[j]]
            sign = np.where(seen > 0, 1, -1)
            mass = ndtr(sign * mean / root[k, k])
            error = -sign * ndtri(np.maximum(uniform[k] * mass, 1e-300))
            if names[j] == self.options.get("counted"):
                error = np.where(seen > 0, (seen - mean) / root[k, k], error)
                mass = np.where(seen > 0, np.exp(-(error**2) / 2) / np.sqrt(2 * np.pi) / root[k, k], mass)
            errors.append(error)
            weight, given[j] = weight * mass, mean + root[k, k] * error
            free[j] = self.plan[j] + sum(root[k, m] * normal[m] for m in range(k + 1))
        layoff, hazard = self.layoff * (self.state == "e"), self.hazard(given)
        ending = hazard ** data["to_job"] * layoff ** data["to_unemployment"]
        spell = np.mean(weight * ending * np.exp(-(hazard + layoff) * data["duration"]), axis=1)
        return np.log(spell / np.mean(np.exp(-(self.hazard(free) + layoff) * data["elapsed"]), axis=1))

    def one_spell(self, rng: np.random.Generator) -> tuple[list[Array], Array, Array]:
        """Effort, the spell's length and whether it ends in a layoff. Offers arrive one at a time."""
        shape = self.layoff.shape
        errors = np.linalg.cholesky(self.covariance()) @ rng.normal(size=(len(self.plan), shape[0]))
        effort = [np.maximum(plan + error[:, None], 0) for plan, error in zip(self.plan, errors, strict=True)]
        threshold, rate = self.threshold_at(effort), self.boost(self.state, effort) * self.rate[self.state]
        layoff = rng.exponential(1 / self.layoff) if self.state == "e" else np.full(shape, np.inf)
        clock, waiting = np.zeros(shape), np.ones(shape, bool)
        while waiting.any():
            clock[waiting] += rng.exponential(1 / rate[waiting])
            offers = rng.lognormal(self.x["wage"][waiting], self.values["errors.sigma_wage"])
            waiting[waiting] = (offers <= threshold[waiting]) & (clock[waiting] < layoff[waiting])
        return effort, np.minimum(clock, layoff), layoff < clock


def plain_log_likelihood(
    study: Mapping[str, Any], frame: pd.DataFrame, values: Mapping[str, float], uniform: Array
) -> Array:
    found = np.empty(len(frame))
    for state, rows in zip("ue", (frame["employed"].to_numpy() == flag for flag in (0, 1)), strict=True):
        model = PlainModel(study, frame[rows], values, state)
        found[rows] = model.log_likelihood(uniform[: len(model.plan), rows])
    return found


def plain_spells(
    study: Mapping[str, Any], people: pd.DataFrame, values: Mapping[str, float], rng: np.random.Generator
) -> pd.DataFrame:
    """Each row's spell is run again until it outlasts `elapsed`. It is then watched for the time `followed`."""
    channels = {name for z in "ue" for name in study["options"].get(f"channels_{z}", [])}
    outcomes = {
        name: np.zeros(len(people)) for name in ("duration", "to_job", "to_unemployment", *sorted(channels))
    }
    for flag, state in enumerate("ue"):
        rows = np.flatnonzero(people["employed"] == flag)
        while len(rows):
            tries = np.repeat(rows, max(1, 500 // len(rows)))
            model = PlainModel(study, people.iloc[tries], values, state)
            effort, length, laid_off = model.one_spell(rng)
            last_seen = model.data["elapsed"] + model.data["followed"]
            ended, lasted = length < last_seen, (length >= model.data["elapsed"])[:, 0]
            drawn = {"duration": np.minimum(length, last_seen), "to_job": ended & ~laid_off}
            drawn["to_unemployment"] = ended & laid_off
            for name, amount in zip(model.channels[state], effort, strict=True):
                drawn[name] = amount if name == study["options"].get("counted") else amount > 0
            for name, column in drawn.items():
                outcomes[name][tries[lasted]] = column[lasted, 0]
            rows = np.setdiff1d(rows, tries[lasted])
    return people.assign(**outcomes)
