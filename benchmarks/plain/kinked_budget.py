"""The kinked-budget model in plain NumPy, from the thesis's equations. It shares no code with the engine.

The benchmark times it, and the tests take it as their reference.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

Values = Mapping[str, float]
CAP, MOST_HOURS = 40.0, 80.0
# Assistance makes the budget non-convex near zero hours, and the ceiling on contributions does so further up.
TAX = {
    "income_tax": {"brackets": [[0, 0.0], [100, 0.25], [500, 0.45]]},
    "contribution": [{"rate": 0.15, "ceiling": 300}],
    "benefit": [{"amount": 330, "taper": 0.9}],
}
TRUTH = {
    "taste.Intercept": 4.0,
    "taste.log(size)": -24.002,
    "taste.young": -13.903,
    "supply.income": -0.04692,
    "supply.wage": 10.69,
    "supply.half_wage_sq": -0.26,
    "errors.sigma_hours": 6.0,
    "random.shape": 3.0,
    "random.scale": 100.0,
    "wage.Intercept": 1.4,
    "wage.log(age / 17)": 2.75,
    "wage.I(log(age / 17) ** 2)": -2.2,
    "errors.sigma_wage": 0.6,
}


def study(**options: Any) -> dict[str, Any]:
    return {
        "model": "kinked-budget",
        "tax": TAX,
        "columns": {"hours": "hours", "wage": "wage", "income": "income"},
        "equations": {"taste": "log(size) + young", "wage": "log(age / 17) + I(log(age / 17)**2)"},
        "options": {"wage_cap": CAP, "max_hours": MOST_HOURS, **options},
    }


def net_income(earnings: Any, income: Any) -> Any:
    tax = 0.25 * np.maximum(earnings - 100, 0) + 0.2 * np.maximum(earnings - 500, 0)
    means = earnings - tax - 0.15 * np.minimum(earnings, 300) + income
    return means + np.maximum(330 - 0.9 * np.maximum(means, 0), 0)


@dataclass(frozen=True)
class Preferences:
    """θ has one entry for each person, before v is added."""

    beta: float
    gamma: float
    delta: float
    theta: Any
    is_linear: bool

    @classmethod
    def at(cls, values: Values, taste: Any) -> "Preferences":
        beta, a = values["supply.income"], values["supply.wage"]
        gamma = values.get("supply.half_wage_sq", 0.0) / beta
        delta = (a - gamma) / beta
        return cls(beta, gamma, delta, (taste - delta) / beta, gamma == 0)

    def desired(self, v: Any, wage: Any, income: Any) -> Any:
        full_income = self.theta + v + income + self.delta * wage + self.gamma * wage**2 / 2
        return self.delta + self.beta * full_income + self.gamma * wage

    def utility(self, v: Any, h: Any, c: Any) -> Any:
        beta, gamma, delta, theta = self.beta, self.gamma, self.delta, self.theta + v
        if self.is_linear:  # Hausman (1981)
            slutsky = beta * (delta - h)
            return -np.log(slutsky) - beta * (h - delta - beta * (theta + c)) / slutsky
        m = (
            gamma
            / beta**2
            * (1 - np.sqrt(1 + beta**2 / gamma * ((h - delta) ** 2 / gamma - 2 * (c + theta))))
        )
        return m * np.exp(beta / gamma * (h - delta - beta * m))


class Budgets:
    """For each person at one wage: the ends of the segments in hours, their net wages and virtual incomes."""

    def __init__(self, wage: Any, income: Any) -> None:
        corners = np.array([0, 100, 300, 500, 1e5])
        ends_assistance = np.interp(330 / 0.9 - income, net_income(corners, 1e3) - 1e3, corners)
        kinks = np.sort(np.column_stack([np.tile(corners, (len(wage), 1)), ends_assistance]))
        net = net_income(kinks, income[:, None])
        kept = np.diff(net) / np.maximum(np.diff(kinks), 1e-12)
        hours = np.minimum(kinks / wage[:, None], MOST_HOURS)
        hours[:, -1] = MOST_HOURS
        self.low, self.high = hours[:, :-1, None], hours[:, 1:, None]
        self.wage, self.income = (
            (kept * wage[:, None])[:, :, None],
            (net[:, :-1] - kept * kinks[:, :-1])[:, :, None],
        )
        self.inward = np.minimum(
            np.column_stack([ends_assistance, np.full(len(wage), 300)]) / wage[:, None], MOST_HOURS
        )
        self._gross, self._other = wage[:, None, None], income[:, None, None]

    def best_hours(self, preferences: Preferences, v: Any) -> Any:
        """People × values of v."""
        hours = np.clip(preferences.desired(v[:, None], self.wage, self.income), self.low, self.high)
        utility = preferences.utility(v[:, None], hours, net_income(self._gross * hours, self._other))
        return np.take_along_axis(hours, utility.argmax(axis=1)[:, None], axis=1)[:, 0]


def indices(values: Values, frame: pd.DataFrame) -> tuple[Any, Any]:
    """x'taste, and the mean of y."""
    taste = (
        values["taste.Intercept"]
        + values["taste.log(size)"] * np.log(frame["size"])
        + values["taste.young"] * frame["young"]
    )
    age = np.log(frame["age"] / 17)
    median = np.exp(
        values["wage.Intercept"]
        + values["wage.log(age / 17)"] * age
        + values["wage.I(log(age / 17) ** 2)"] * age**2
    )
    return taste.to_numpy(), -np.log(CAP / median.to_numpy() - 1)


def coherency_room(values: Values, frame: pd.DataFrame) -> float:
    """How far the highest θ is below the thesis's bound (3.54)."""
    own = Preferences.at(values, indices(values, frame)[0])
    income = net_income(0.0, frame["income"]).max()
    bound = own.gamma / (2 * own.beta**2) - income - own.delta * CAP - own.gamma * CAP**2 / 2
    return float(bound - own.theta.max())


def given_wage(values: Values, taste: Any, wage: Any, income: Any, hours: Any, nodes: int) -> Any:
    """The chance or density of the hours: Gauss–Legendre in v between the breakpoints of h°."""
    preferences, budgets = Preferences.at(values, taste[:, None, None]), Budgets(wage, income)
    shape, scale, sigma = values["random.shape"], values["random.scale"], values["errors.sigma_hours"]
    reach = stats.gamma.isf(1e-10, shape, scale=scale)
    below, above = np.zeros(budgets.inward.shape), np.full(budgets.inward.shape, reach)
    for _ in range(32):  # h° jumps where it passes an inward kink
        middle = (below + above) / 2
        is_past = budgets.best_hours(preferences, -middle) > budgets.inward
        below, above = np.where(is_past, below, middle), np.where(is_past, middle, above)
    desired = preferences.desired(0.0, budgets.wage, budgets.income)
    meets = [((end - desired) / -preferences.beta)[:, :, 0] for end in (budgets.low, budgets.high)]
    usual = np.tile([0, shape * scale, 3 * shape * scale, reach], (len(wage), 1))
    ends = np.sort(np.clip(np.hstack([*meets, above, usual]), 0, reach))
    width = np.diff(ends)
    first, second = (
        budgets.best_hours(preferences, -(ends[:, :-1] + share * width)) for share in (0.25, 0.75)
    )
    places, weights = special.roots_sh_legendre(nodes)
    best = first[:, :, None] + (second - first)[:, :, None] * (2 * places - 0.5)
    x = np.maximum(ends[:, :-1, None] + width[:, :, None] * places, 1e-300) / scale
    density = np.exp((shape - 1) * np.log(x) - x - special.gammaln(shape)) / scale
    if hours.any():
        chance = (
            (best > 0)
            * np.exp(-0.5 * ((hours[:, None, None] - best) / sigma) ** 2)
            / (sigma * np.sqrt(2 * np.pi))
        )
    else:
        chance = np.where(best > 0, special.ndtr(-best / sigma), 1.0)
    return ((chance * density) @ weights * width).sum(axis=1)


def log_likelihoods(values: Values, frame: pd.DataFrame, wage_nodes: int = 32, taste_nodes: int = 8) -> Any:
    (taste, centre), tau = indices(values, frame), values["errors.sigma_wage"]
    hours, wage, income = (frame[name].to_numpy() for name in ("hours", "wage", "income"))
    logs, places = np.empty(len(frame)), np.linspace(-5, 5, wage_nodes)
    weights = stats.norm.pdf(places) / stats.norm.pdf(places).sum()
    for works in (False, True):
        if (own := ((hours > 0) == works) & (wage > 0)).any():
            w = wage[own]
            logs[own] = np.log(given_wage(values, taste[own], w, income[own], hours[own], taste_nodes))
            logs[own] += stats.norm.logpdf(special.logit(w / CAP), centre[own], tau) + np.log(
                CAP / (w * (CAP - w))
            )
        if (own := ((hours > 0) == works) & ~(wage > 0)).any():
            wages = CAP * special.expit(centre[own, None] + tau * places).ravel()
            taste_at, income_at, hours_at = (
                np.repeat(part[own], wage_nodes) for part in (taste, income, hours)
            )
            chances = given_wage(values, taste_at, wages, income_at, hours_at, taste_nodes)
            logs[own] = np.log(chances.reshape(-1, wage_nodes) @ weights)
    return logs


def population(rows: int, rng: np.random.Generator) -> pd.DataFrame:
    size = rng.choice([2, 3, 4, 5], rows, p=[0.35, 0.2, 0.33, 0.12])
    is_poor = rng.random(rows) < 0.25
    return pd.DataFrame(
        {
            "age": rng.integers(20, 60, rows),
            "size": size,
            "young": (size > 2) & (rng.random(rows) < 0.4),
            "income": np.where(is_poor, rng.uniform(0, 360, rows), rng.uniform(400, 1200, rows)),
        }
    ).astype(float)


def simulated(rows: int, seed: int, values: Values = TRUTH) -> pd.DataFrame:
    """Hours and wages, with what is never observed in the columns gross, v and noise."""
    rng = np.random.default_rng(seed)
    frame = population(rows, rng)
    taste, centre = indices(values, frame)
    frame["gross"] = CAP * special.expit(rng.normal(centre, values["errors.sigma_wage"]))
    frame["v"] = -rng.gamma(values["random.shape"], values["random.scale"], rows)
    frame["noise"] = rng.normal(0, values["errors.sigma_hours"], rows)
    budgets = Budgets(frame["gross"].to_numpy(), frame["income"].to_numpy())
    best = budgets.best_hours(Preferences.at(values, taste[:, None, None]), frame[["v"]].to_numpy())[:, 0]
    frame["hours"] = np.where(best > 0, np.maximum(best + frame["noise"], 0), 0.0)
    frame["wage"] = frame["gross"].where(frame["hours"] > 0)
    return frame
