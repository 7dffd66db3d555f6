"""`wage-hours` beside plain NumPy under scipy.optimize: `python -m benchmarks.wage_hours`.

Both sides start from arrays and least squares, and use the same nodes and draws. Times are CPU seconds on one
thread. The workbench also finds standard errors and the exact log-likelihood; the peer finds neither.
"""

import os
import sys
import time
from collections.abc import Callable
from functools import cache, partial

import numpy as np

from benchmarks.against_scipy import FELT_SECONDS, SPEED_TARGET, on_one_thread
from benchmarks.plain.wage_hours import Plain
from benchmarks.reproduce.bloemen_kapteyn import FIRST_TABLE, run
from benchmarks.timing import best_seconds, timed, verdict
from engines.analysis.fitting import fit_model
from engines.analysis.monte_carlo_data import simulated_sample
from engines.estimation.estimate import Estimate
from engines.estimation.progress import Monitor
from engines.models.base import Model, build_model
from engines.models.wage_hours.likelihood.nodes import rule
from engines.models.wage_hours.likelihood.problem import Problem
from engines.numerics.draws import Draws
from workbench.study.binding import Binding
from workbench.study.study import load_study

_TABLE_SECONDS = 60
_AGREEMENT = 0.05  # standard errors; scipy's tolerance leaves it short of the maximum


def compare(title: str, model: Model) -> tuple[dict[str, float], float]:
    """Each estimator's speed over the peer's, and the largest gap between their answers in standard errors."""
    sample, options = model.sample, model.options
    problem = Problem(sample, options)
    taste, wage = problem.indices[0].matrix, sample.designs["wage"].matrix
    assert taste is not None
    plain = Plain(problem.hours, sample.columns["wage"], taste, wage)
    draws, instrument_draws = (
        Draws(options["draw_type"], options["seed"], sample.size, 3, options[count])
        .normal(np.arange(sample.size))[:, place]
        .copy()
        for count, place in (("draws", 0), ("instrument_draws", 2))
    )

    def ours(estimator: str) -> Estimate:
        return fit_model(build_model(model.declaration, sample, estimator, options), {}, {}, Monitor())

    first_round = cache(lambda: on_one_thread(lambda: plain.mss3(draws)))

    def two_rounds(method: str, guard: float) -> tuple[np.ndarray, float]:
        first, before = first_round()
        found, after = on_one_thread(
            lambda: plain.second_round(method, first, draws, instrument_draws, guard)
        )
        return found, before + after

    nodes = rule(problem.enough_nodes(ours("ml").by_name()).nodes)
    covariates = np.column_stack([wage, taste[:, 1:]])
    peers: dict[str, Callable[[], tuple[np.ndarray, float]]] = {
        "ml": lambda: on_one_thread(lambda: plain.ml(*nodes)),
        "sml": lambda: on_one_thread(
            lambda: plain.ml(draws[plain.non_workers], np.full(options["draws"], 1 / options["draws"]))
        ),
        "mss1": lambda: two_rounds("mss1", 1e-6),
        "mss2": lambda: two_rounds("mss2", 1 / options["instrument_draws"]),
        "mss3": first_round,
        "predicted-wage": lambda: on_one_thread(lambda: plain.predicted_wage(covariates, True)),
    }
    print(f"\n{title}: {sample.size:,} rows, {len(model.parameters)} parameters, {options['draws']} draws")
    print(f"{'':16}{'workbench':>10}{'scipy':>10}{'ratio':>8}{'gap, in errors':>16}")
    ratios, gaps = dict[str, float](), []
    for estimator, peer in peers.items():
        estimate = ours(estimator)
        seconds = best_seconds(partial(ours, estimator), clock=time.process_time)
        found, peer_seconds = peer()
        if any(found.code == "instruments-moved" for found in estimate.findings):
            print(f"{estimator:16}{seconds:10.3f}  not compared: it took its instruments at the estimate")
            continue
        values = np.append(found[:-2], np.exp(found[-2:]))
        gaps.append(np.max(np.abs(values - estimate.values) / np.array(estimate.std_errors(), float)))
        ratio = peer_seconds / seconds
        ratios |= {estimator: ratio} if seconds >= FELT_SECONDS else {}
        print(
            f"{estimator:16}{seconds:10.3f}{peer_seconds:10.3f}{ratio:8.0f}{gaps[-1]:16.3f}",
            flush=True,
        )
    single = on_one_thread(lambda: plain.predicted_wage(covariates, False))[1]
    print(
        f"With no search over ρ, the peer's predicted-wage takes {single:.3f} s: a ratio of {single / seconds:.0f}."
    )
    return ratios, float(np.max(gaps))


def survey(rows: int) -> Model:
    """Covariates from the 1991 CPS, with hours and wages simulated from its fit, so that the model holds."""
    model = Binding(load_study("cps91-wage-hours")).model
    truth = fit_model(model, {}, {}, Monitor()).by_name()
    return model.on(simulated_sample(model, truth, rows, np.random.default_rng(0))[0])


def main() -> int:
    table = timed(lambda: run(FIRST_TABLE))[1]
    os.environ["WORKBENCH_THREADS"] = "1"
    ratios, gap = compare("Simulated from the 1991 CPS, default options", survey(2500))
    _, small_gap = compare(
        "The paper's simulated design, for information", Binding(load_study("wives85-scores")).model
    )
    print()
    checks = {
        f"{name} is {ratio:.0f} times as fast (target {SPEED_TARGET})": ratio >= SPEED_TARGET
        for name, ratio in ratios.items()
    }
    gap = max(gap, small_gap)
    checks[f"the estimates differ by at most {gap:.3f} standard errors"] = gap < _AGREEMENT
    checks[f"table 4.1 takes {table:.0f} s on the clock (target {_TABLE_SECONDS})"] = table <= _TABLE_SECONDS
    return verdict(checks)


if __name__ == "__main__":
    sys.exit(main())
