"""The family model in plain NumPy, from its equations. It shares no code with the engine."""

from dataclasses import dataclass, field
from itertools import product

import numpy as np
import pandas as pd
from scipy.stats import lognorm

GRID, FINE = [0, 20, 40], [0, 20, 40, 60]
TAX = {
    "income_tax": {"unit": "individual", "brackets": [[0, 0.0], [150, 0.3], [700, 0.5]]},
    "benefit": [{"name": "assistance", "amount": "200 + 40 * kids", "taper": 0.8}],
}
TRANSLOG = {
    "c.Intercept": 1.0,
    "l1.Intercept": 17.0,
    "l2.Intercept": 10.0,
    "l2.kids": 0.8,
    "c_c.Intercept": 0.2,
    "l1_l1.Intercept": -2.0,
    "l2_l2.Intercept": -1.0,
    "c_l1.Intercept": -0.1,
    "c_l2.Intercept": -0.2,
    "l1_l2.Intercept": 0.2,
}
QUADRATIC = {
    "c.Intercept": 6e-3,
    "l1.Intercept": 0.16,
    "l2.Intercept": 0.12,
    "l2.kids": 0.015,
    "c_c.Intercept": -5e-7,
    "l1_l1.Intercept": -1e-3,
    "l2_l2.Intercept": -7e-4,
    "c_l1.Intercept": -1e-5,
    "c_l2.Intercept": -1e-5,
    "l1_l2.Intercept": 2e-4,
}
BOX_COX = {
    "c.Intercept": 3.0,
    "l1.Intercept": 1.5,
    "l2.Intercept": 1.5,
    "l2.kids": 0.5,
    "c_l1.Intercept": -0.2,
    "c_l2.Intercept": -0.3,
    "l1_l2.Intercept": 0.3,
    "exponent.c": 0.3,
    "exponent.l1": -1.5,
    "exponent.l2": -1.0,
}
WAGES = {"wage2.Intercept": 2.0, "wage2.educ": 0.3, "errors.sigma_wage2": 0.4}
HUSBANDS_WAGES = {"wage1.Intercept": 2.6, "wage1.skill": 0.4, "errors.sigma_wage1": 0.45}


@dataclass
class Variant:
    values: dict
    options: dict = field(default_factory=dict)
    equations: dict = field(default_factory=dict)
    single: bool = False
    hides_hours: bool = False

    @property
    def hides_wages(self):
        return "wage2.educ" in self.values

    @property
    def random(self):
        return self.options.get("random", [])

    def study(self, **options):
        columns = {"hours1": "h1", "wage1": "w1", "income": "mu"}
        equations, grids = dict(self.equations), {"grid1": GRID}
        if not self.single:
            columns |= {"hours2": "h2", "wage2": "w2"} | ({"works2": "works2"} if self.hides_hours else {})
            equations |= {"l2": "kids"} | ({"wage2": "educ"} if self.hides_wages else {})
            grids["grid2"] = GRID
        tables = {"columns": columns, "equations": equations, "options": grids | self.options | options}
        return {"model": "discrete-choice", "tax": TAX, **tables}


VARIANTS = {
    "translog": Variant(TRANSLOG),
    "singles": Variant(
        {name: value for name, value in TRANSLOG.items() if "l2" not in name} | {"c.Intercept": 0.5},
        single=True,
    ),
    "penalties": Variant(
        TRANSLOG | {"penalty2_20.Intercept": -1.0, "penalty2_20.kids": 0.4},
        {"penalties2": [20], "grid2": [0, 20, 30, 40]},
        {"penalty2": "kids"},
    ),
    "quadratic": Variant(QUADRATIC, {"utility": "quadratic"}),
    "box-cox": Variant(BOX_COX, {"utility": "box-cox"}),
    "costs in utility": Variant(
        TRANSLOG | {"fixed_cost2.Intercept": 0.7}, {"grid2": [0, 20, 30, 40]}, {"fixed_cost2": "1"}
    ),
    "costs in money": Variant(
        TRANSLOG | {"fixed_cost2.Intercept": 30.0, "fixed_cost2.kids": 10.0},
        {"fixed_costs": "money"},
        {"fixed_cost2": "kids"},
    ),
    "unknown hours": Variant(TRANSLOG, hides_hours=True),
    "random leisure": Variant(
        TRANSLOG | {"random.sd_l1": 2.5, "random.sd_l2": 3.0}, {"random": ["l1", "l2"]}
    ),
    "random consumption": Variant(TRANSLOG | {"random.sd_c": 1.5}, {"random": ["c"]}),
    "correlated": Variant(
        TRANSLOG | {"random.sd_l1": 2.5, "random.sd_l2": 3.0, "random.corr_l1_l2": 0.5},
        {"random": ["l1", "l2"], "correlated": True, "grid1": FINE, "grid2": FINE},
    ),
    "missing wages": Variant(TRANSLOG | WAGES),
    "joint wages": Variant(TRANSLOG | WAGES, {"wages": "joint"}),
    "instrumented": Variant(TRANSLOG | WAGES, {"instrumented": ["wage2"]}),
    "wage errors in tastes": Variant(
        TRANSLOG | WAGES | HUSBANDS_WAGES | {"wage_error.l1": 1.5, "wage_error.l2": -2.0},
        {"wages": "joint", "wage_taste_correlation": True},
        {"wage1": "skill"},
    ),
    "monotone": Variant(TRANSLOG, {"monotone": True}),
    "everything": Variant(
        BOX_COX | WAGES | {"random.sd_l2": 1.0, "fixed_cost2.Intercept": 30.0},
        {"utility": "box-cox", "wages": "joint", "random": ["l2"], "fixed_costs": "money"},
        {"fixed_cost2": "1"},
    ),
}


def net_income(frame, earnings, rate=0.3):
    means = frame["mu"].to_numpy() + sum(
        earned - rate * np.clip(earned - 150, 0, 550) - 0.5 * np.maximum(earned - 700, 0)
        for earned in earnings
    )
    return means + np.maximum(200 + 40 * frame["kids"].to_numpy() - 0.8 * np.maximum(means, 0), 0)


def mean_log_wage(frame, person):
    values, term = (HUSBANDS_WAGES, "skill") if person == 1 else (WAGES, "educ")
    return values[f"wage{person}.Intercept"] + values[f"wage{person}.{term}"] * frame[term].to_numpy()


def points(variant):
    return np.array(
        list(
            product(
                variant.options.get("grid1", GRID),
                [0] if variant.single else variant.options.get("grid2", GRID),
            )
        )
    )


def utilities(variant, frame, wage2, tastes, rate=0.3, lump_sum=0.0):
    """Rows × points. `tastes` adds to the named coefficients."""
    values, form = variant.values, variant.options.get("utility", "translog")
    in_money = variant.options.get("fixed_costs") == "money"

    if "instrumented" in variant.options:
        wage2 = np.exp(mean_log_wage(frame, 2))
    if "wage_error.l1" in values:
        errors = (
            np.log(frame["w1"].to_numpy()) - mean_log_wage(frame, 1),
            np.log(wage2) - mean_log_wage(frame, 2),
        )
        tastes = {
            f"l{s}": tastes.get(f"l{s}", 0) + values[f"wage_error.l{s}"] * errors[s - 1] for s in (1, 2)
        }

    def b(name):
        slope = values.get(f"{name}.kids", 0) * frame["kids"].to_numpy()
        return values.get(f"{name}.Intercept", 0) + slope + tastes.get(name, 0)

    def good(quantity, name, unit):
        if form == "box-cox":
            power = values[f"exponent.{name}"]
            return ((quantity / unit) ** power - 1) / power
        return np.log(quantity) if form == "translog" else quantity

    columns = []
    for h1, h2 in points(variant):
        cost = b("fixed_cost2") * (h2 > 0)
        income = (
            net_income(frame, [h1 * frame["w1"].to_numpy(), h2 * wage2], rate) + lump_sum - cost * in_money
        )
        c, l1, l2 = good(income, "c", 1000), good(80.0 - h1, "l1", 80), good(80.0 - h2, "l2", 80)
        columns.append(
            b("c") * c + b("l1") * l1 + b("l2") * l2
            + b("c_c") * c**2 + b("l1_l1") * l1**2 + b("l2_l2") * l2**2
            + b("c_l1") * c * l1 + b("c_l2") * c * l2 + b("l1_l2") * l1 * l2
            + b(f"penalty2_{h2}") - cost * (not in_money)
        )  # fmt: skip
    return np.column_stack(columns)


def tastes_from(variant, normal):
    """`normal` has a standard normal for each random term."""
    rho, z = variant.values.get("random.corr_l1_l2", 0), list(normal)
    if rho:
        z[1] = rho * z[0] + np.sqrt(1 - rho**2) * z[1]
    return {name: variant.values[f"random.sd_{name}"] * z[k] for k, name in enumerate(variant.random)}


def log_likelihoods(variant, frame, nodes=56):
    """By Gauss–Hermite quadrature over whatever is not observed."""
    x, w = np.polynomial.hermite_e.hermegauss(nodes)
    places = np.array(list(product(range(nodes), repeat=len(variant.random) + variant.hides_wages)), int)
    lines, z = frame.loc[frame.index.repeat(len(places))], np.tile(x[places].T, len(frame))
    h1, h2 = points(variant).T
    seen1, seen2 = (lines[name].to_numpy()[:, None] for name in ("h1", "h2"))
    chosen = (seen1 == h1) & ((seen2 == h2) | (np.isnan(seen2) & (h2 > 0)))
    mean = WAGES["wage2.Intercept"] + WAGES["wage2.educ"] * frame["educ"].to_numpy()
    sigma, wage, wage2 = WAGES["errors.sigma_wage2"], frame["w2"].to_numpy(), lines["w2"].to_numpy()
    if variant.hides_wages:
        wage2 = np.where(np.isnan(wage2), np.exp(mean.repeat(len(places)) + sigma * z[-1]), wage2)
    utility = utilities(variant, lines, wage2, tastes_from(variant, z))
    odds = np.exp(utility - utility.max(axis=1, keepdims=True))
    chance = ((odds * chosen).sum(axis=1) / odds.sum(axis=1)).reshape(len(frame), -1)
    total = chance @ np.prod(w[places] / w.sum(), axis=1)
    if variant.options.get("wages") == "joint":
        density = np.exp(-((np.log(wage) - mean) ** 2) / (2 * sigma**2)) / (wage * sigma * np.sqrt(2 * np.pi))
        total *= np.where(np.isnan(wage), 1, density)
    if "wage_error.l1" in variant.values:
        total *= lognorm.pdf(
            frame["w1"], HUSBANDS_WAGES["errors.sigma_wage1"], scale=np.exp(mean_log_wage(frame, 1))
        )
    return np.log(total)


def population(variant, rows, seed):
    """Households with every wage, and their unobserved tastes and shocks."""
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame({"kids": rng.integers(0, 4, rows), "educ": rng.normal(1, 1.2, rows)})
    frame["mu"], frame["w1"] = rng.exponential(120, rows), np.exp(rng.normal(2.6, 0.6, rows))
    mean = WAGES["wage2.Intercept"] + WAGES["wage2.educ"] * frame["educ"]
    frame["w2"] = np.exp(rng.normal(mean, WAGES["errors.sigma_wage2"]))
    tastes = tastes_from(variant, rng.normal(size=(len(variant.random), rows)))
    shocks = rng.gumbel(size=(rows, len(points(variant))))
    if "wage1.skill" in variant.values:
        frame["skill"] = rng.normal(size=rows)
        frame["w1"] = np.exp(rng.normal(mean_log_wage(frame, 1), HUSBANDS_WAGES["errors.sigma_wage1"]))
    return frame, tastes, shocks


def choices(variant, frame, tastes, shocks, rate=0.3):
    best = (utilities(variant, frame, frame["w2"].to_numpy(), tastes, rate) + shocks).argmax(axis=1)
    return points(variant)[best].T.astype(float)


def simulated(variant, rows, seed=0):
    frame, tastes, shocks = population(variant, rows, seed)
    frame["h1"], frame["h2"] = choices(variant, frame, tastes, shocks)
    frame["works2"] = (frame["h2"] > 0).astype(int)
    if variant.hides_wages:
        frame["w2"] = frame["w2"].where(frame["h2"] > 0)
    if variant.hides_hours:
        frame["h2"] = frame["h2"].mask((frame["h2"] > 0) & (frame.index % 3 == 0))
    return frame
