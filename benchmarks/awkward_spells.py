"""`job-search` on simulated spells that its model cannot explain: `python -m benchmarks.awkward_spells`.

Each fit must end in a few times the time of an ordinary one. A maximum that needs hundreds of nodes takes longer.
"""

import sys
import time
import warnings
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import workbench
from benchmarks.timing import best_seconds, timed, verdict

MOST_FITS = 5
Case = tuple[dict[str, Any], pd.DataFrame]


def _study(frame: pd.DataFrame, options: dict[str, Any]) -> dict[str, Any]:
    return {
        "model": "job-search",
        "columns": {role: role for role in frame if role != "age"},
        "equations": {"wage": "age", "offers": "age"},
        "options": options,
    }


def quarterly_panel(rows: int = 1253, seed: int = 0) -> Case:
    """A stock of spells followed for a quarter. Old ones end nearly as fast as new ones, and pay varies widely."""
    rng = np.random.default_rng(seed)
    elapsed = rng.choice([0.5, 2.0, 4.5, 9.0, 18.0], rows, p=[0.25, 0.25, 0.15, 0.15, 0.2])
    ended = rng.random(rows) < 0.7 - 0.01 * elapsed
    is_seen = ended & (rng.random(rows) < 0.8)
    hours = np.clip(rng.normal(40, 16, rows).round(), 4, 84)
    earnings = 850 * (hours / 40) ** 0.6 * rng.lognormal(0, 0.6, rows)
    frame = pd.DataFrame(
        {
            "duration": elapsed + 3 * ~ended,
            "duration_upper": np.where(ended, elapsed + 3, np.nan),
            "elapsed": elapsed,
            "ended": ended.astype(int),
            "wage": np.where(is_seen, earnings / hours, np.nan),
            "hours": np.where(is_seen, hours, np.nan),
            "benefit": 150.0 * (rng.random(rows) < 0.04),
            "income": rng.lognormal(6.5, 1, rows) * (rng.random(rows) < 0.85),
            "age": rng.integers(25, 60, rows),
        }
    )
    return _study(frame, {"hours": "offered"}), frame


def pareto_wages(rows: int = 558, seed: int = 0) -> Case:
    """New spells whose jobs are of 20 or 40 hours, and whose wages have a longer tail than any lognormal."""
    rng = np.random.default_rng(seed)
    length, watched = rng.exponential(4, rows), rng.uniform(1, 14, rows)
    ended = length < watched
    wage = 5 * rng.lognormal(0, 0.1, rows) * np.exp(0.2 * rng.weibull(0.8, rows))
    frame = pd.DataFrame(
        {
            "duration": np.ceil(2 * np.minimum(length, watched)) / 2,
            "ended": ended.astype(int),
            "wage": np.where(ended, wage, np.nan),
            "hours": np.where(ended, rng.choice([20, 40], rows, p=[0.25, 0.75]), np.nan),
            "benefit": rng.uniform(60, 180, rows) * (rng.random(rows) < 0.55),
            "age": rng.integers(20, 62, rows),
        }
    )
    return _study(frame, {"hours": "chosen"}), frame


def main() -> int:
    warnings.simplefilter("ignore")
    ordinary = best_seconds(partial(workbench.fit, "search85-offered"), 1, time.process_time)
    print(f"search85-offered takes {ordinary:.1f} processor seconds")
    cases = {
        "a quarterly panel, offered hours": quarterly_panel(),
        "Pareto wages, chosen hours": pareto_wages(),
    }
    checks = {}
    for name, case in cases.items():
        result, seconds = timed(partial(workbench.fit, *case), time.process_time)
        ending = "a maximum" if result.converged else result.findings[0]["code"]
        checks[f"{name}: {ending} in {seconds / ordinary:.1f} times that"] = seconds <= MOST_FITS * ordinary
    return verdict(checks)


if __name__ == "__main__":
    sys.exit(main())
