"""The choices on which studies of this model differ, after Löffler, Peichl and Siegloch (2018)."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any


def ready_choices(
    columns: Mapping[str, str], equations: Mapping[str, str], options: Mapping[str, Any]
) -> dict[str, Any]:
    """A [vary] table around a study's own grid, constants and instruments."""
    persons = [s for s in (1, 2) if f"hours{s}" in columns]
    grids = {s: sorted(options[f"grid{s}"]) for s in persons}
    own_costs = {s: equations.get(f"fixed_cost{s}", "0") for s in persons}
    # A cost of work needs a point without work.
    costs = {
        f"equations.fixed_cost{s}": own if own.strip() != "0" or 0 not in grids[s] else "1"
        for s, own in own_costs.items()
    }
    penalties = {
        f"options.penalties{s}": _plain(options[f"penalties{s}"] or _part_time(grids[s], options["time"]))
        for s in persons
    }
    constants = {
        "fixed costs": costs | {key: [] for key in penalties},
        "penalties": dict.fromkeys(costs, "0") | penalties,
    }
    if any(own.strip() != "0" for own in own_costs.values()) and any(
        options[f"penalties{s}"] for s in persons
    ):
        constants["both"] = {}

    def wages(estimator: str, stages: str = "two-stage", in_tastes: bool = False) -> dict[str, Any]:
        return {"estimator": estimator, "options.wages": stages, "options.wage_taste_correlation": in_tastes}

    return {
        "options.utility": ["translog", "quadratic", "box-cox"],
        "grid": {"own": {}, "finer": {f"options.grid{s}": _plain(_finer(grids[s])) for s in persons}},
        "constants": constants,
        "tastes": {
            "fixed": {"options.random": [], "options.correlated": False},
            "random": {"options.random": list(options["random"]) or [f"l{s}" for s in persons]},
        },
        "wages": {
            "integrated": wages("sml"),
            "predicted": wages("ml"),
            "predicted for all": wages("sml") | {"options.instrumented": [f"wage{s}" for s in persons]},
            "joint": wages("sml", "joint"),
            "joint with tastes": wages("sml", "joint", in_tastes=True),
        },
    }


def idle_options(equations: Mapping[str, str], options: Mapping[str, Any]) -> list[str]:
    """Those that change nothing beside these equations and options."""
    has_costs = any(
        equations[name].strip() != "0" or name in options["random"] for name in ("fixed_cost1", "fixed_cost2")
    )
    return ["income_unit"] * (options["utility"] != "box-cox") + ["fixed_costs"] * (not has_costs)


def _part_time(grid: Sequence[float], time: float) -> list[float]:
    return [hours for hours in grid[:-1] if 0 < hours < time / 2]


def _finer(grid: Sequence[float]) -> list[float]:
    """It keeps every point, so the penalties stay on it."""
    return sorted([*grid, *((low + high) / 2 for low, high in pairwise(grid) if low > 0)])


def _plain(hours: Sequence[float]) -> list[float]:
    return [int(each) if each == int(each) else each for each in hours]
