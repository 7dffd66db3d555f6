"""The way in to every search: `maximise` for a criterion, and `solve` for estimating equations.

Bounds, constraints and coordinates are data in the `Likelihood`; starts and stages are arguments. A smooth
likelihood goes to `newton`, one with kinks to `sqp`, and equations to `root_finder`.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from engines.errors import InputError
from engines.estimation.equations import Equations, System
from engines.estimation.identification import Found, with_flat_directions
from engines.estimation.likelihood import Hessian, Likelihood
from engines.estimation.maximum import Maximum, NamedHessian, Solution
from engines.estimation.newton import newton
from engines.estimation.objective import Objective, Point
from engines.estimation.optimum import PRELIMINARY, TOLERANCE, Curvature, Ending, Optimum
from engines.estimation.root_finder import find_root
from engines.estimation.scoring import by_scoring
from engines.estimation.settings import Settings
from engines.estimation.sqp import Sqp
from engines.numerics.arrays import Floats
from engines.sample import Sample

DISTANCE = "distance from a root"  # what the iterations of `solve` report
_LARGE, _ONE_BLOCK_IN = 8, 24

_Values = Mapping[str, float]


class Stage(NamedTuple):
    """One of several searches, each of which starts the next. One that fails is passed over."""

    likelihood: Callable[[dict[str, float]], Likelihood]  # given the values so far
    name: str = ""  # for the monitor
    held: Collection[str] = ()  # at the values so far
    tolerance: float = PRELIMINARY
    most_iterations: int | None = None  # a stage with its own limit counts however it ends
    # From afar the Hessian misleads, so the scores give the first; and a spread on its floor may yet leave it.
    is_far: bool = False
    # Where an earlier search left them; they stay unless the likelihood now rises from there.
    at_bound: tuple[str, ...] = ()


def maximise(
    problem: Likelihood | Sequence[Stage],
    sample: Sample,
    starts: _Values | Sequence[_Values],
    settings: Settings,
    tolerance: float = TOLERANCE,
    hessian: NamedHessian | None = None,
) -> Maximum:
    """The highest maximum that the starts lead to, with the others as its rivals.

    [start] overrides the first start, and only that search is reported. Parameters without a start begin at 0.
    A spread that ends on its floor is then held. `tolerance` is for a likelihood that comes without stages.
    """
    stages = [Stage(lambda _: problem, tolerance=tolerance)] if isinstance(problem, Likelihood) else problem
    first, *others = [starts] if isinstance(starts, Mapping) else starts
    found = [_in_stages(stages, sample, {**first, **settings.start}, settings, hessian)]
    found += [_in_stages(stages, sample, dict(start), settings.silent(), hessian) for start in others]
    best = max(found, key=lambda maximum: (maximum.converged, round(maximum.optimum.point.value, 6)))
    return replace(best, rivals=tuple(other for other in found if other is not best))


def solve(
    equations: Equations, sample: Sample, starts: _Values | Sequence[_Values], settings: Settings
) -> Solution:
    """The same for a root. Several starts replace [start], and are tried from the nearest until one succeeds."""
    origins = [{**starts, **settings.start}] if isinstance(starts, Mapping) else starts
    origins = [{p.name: 0.0 for p in equations.parameters} | dict(start) for start in origins]
    if (
        len(origins) > 1
        and (system := System(equations, sample.weights, settings.fixed, settings.monitor)).free
    ):
        distances = [_distance(system, start) for start in origins]
        origins = [
            origins[k] for k in np.argsort(distances, kind="stable") if distances[k] < np.inf
        ] or origins[:1]
    failures = []
    for start in origins:
        solution = _settle_floors(partial(_root, equations, sample), start, settings)
        if solution.converged:
            return solution
        failures.append(solution)
    return failures[0]


def start_from_a_part(likelihood: Likelihood, sample: Sample, start: _Values, settings: Settings) -> _Values:
    """In a large sample, the maximum on a few of its blocks. It suits a likelihood that has only one."""
    if len(likelihood.blocks) < _LARGE:
        return start
    part = replace(likelihood, blocks=likelihood.blocks[::_ONE_BLOCK_IN])
    try:
        maximum = maximise(part, sample, start, settings.for_starting_values().silent())
    except InputError:  # the whole sample's fit names every row at fault
        return start
    return maximum.values() if maximum.converged else start


def _in_stages(
    stages: Sequence[Stage],
    sample: Sample,
    values: dict[str, float],
    settings: Settings,
    hessian: NamedHessian | None,
) -> Maximum:
    for stage in stages:
        if stage.name:
            settings.monitor.stage(stage.name)
        own = settings.holding(
            {name: values.get(name, 0.0) for name in stage.held if name not in settings.fixed}
        )
        if stage.most_iterations is not None:
            own = replace(own, max_iterations=stage.most_iterations)
        maximum = _stage(stage, stage.likelihood(values), sample, values, own, hessian)
        if maximum.converged or stage.most_iterations is not None:
            values = values | maximum.values()
    return maximum


def _stage(
    stage: Stage,
    likelihood: Likelihood,
    sample: Sample,
    start: _Values,
    settings: Settings,
    hessian: NamedHessian | None,
) -> Maximum:
    def search(origin: _Values, held: Settings) -> Maximum:
        nonlocal hessian
        objective = Objective(likelihood, sample.weights, held.fixed, held.monitor)
        found = _search(objective, sample, origin, held, stage, hessian)
        hessian = found.hessian
        return found

    start = {p.name: 0.0 for p in likelihood.parameters} | dict(start)
    if stage.tolerance >= PRELIMINARY or stage.is_far:
        return search(start, settings)
    maximum = _settle_floors(search, start, settings.holding(likelihood.bounds(stage.at_bound)))
    maximum = replace(maximum, at_bound=stage.at_bound + maximum.at_bound)
    if stage.at_bound and maximum.optimum.ending is not Ending.DEGENERATE:
        objective, position = maximum.released(stage.at_bound)
        if (
            objective.evaluate(position, False).gradient[np.isin(objective.free_names, stage.at_bound)].max()
            > 0
        ):
            maximum = _settle_floors(search, maximum.values(), settings)
    return maximum if likelihood.hessian in (Hessian.CHEAP, Hessian.KINKED) else with_flat_directions(maximum)


def _settle_floors(search: Callable[[_Values, Settings], Found], start: _Values, settings: Settings) -> Found:
    """Search again from the last answer, holding whatever has ended on its floor, until nothing does."""
    found, at_bound = search(start, settings), list[str]()
    iterations = found.optimum.iterations
    while found.on_floors and found.optimum.ending is not Ending.DEGENERATE:
        at_bound += found.on_floors
        found = search(found.values(), settings.holding(found.objective.likelihood.bounds(at_bound)))
        iterations += found.optimum.iterations
    return replace(found, optimum=replace(found.optimum, iterations=iterations), at_bound=tuple(at_bound))


def _search(
    objective: Objective,
    sample: Sample,
    start: _Values,
    settings: Settings,
    stage: Stage,
    known: NamedHessian | None,
) -> Maximum:
    likelihood, position = objective.likelihood, objective.position(start)

    def report(iteration: int, reached: Point, measure: float) -> None:
        criterion = measure if is_root else sample.mean_weight * reached.value
        settings.monitor.iteration(iteration, criterion, measure, objective.named(reached.position))

    def evaluated(at: Point) -> Point:
        if not np.isfinite(at.value):
            raise _impossible_start("The likelihood", objective, at.position, sample)
        return at

    def feasible(nearest: Floats | None) -> Floats:
        if nearest is None:
            assert likelihood.constraints
            raise InputError(likelihood.constraints.refusal)
        return nearest

    is_root = likelihood.hessian is Hessian.KINKED and isinstance(likelihood, Equations)
    if not objective.free:
        return Maximum(objective, sample, Optimum.in_place(evaluated(objective.evaluate(position, False))))
    if likelihood.hessian is Hessian.KINKED:
        sqp = Sqp(objective)
        point = evaluated(sqp.at(feasible(sqp.nearest(position, np.eye(len(position))))))
        return sqp.maximum(sample, point, settings.max_iterations, stage.tolerance, report)

    hessian = known.hessian_for(objective) if known else None
    is_exact = likelihood.hessian is Hessian.CHEAP or (
        likelihood.hessian is Hessian.COSTLY and hessian is None and not stage.is_far
    )
    scores_first, steps = likelihood.has_ridge and not likelihood.constraints, 0
    point = evaluated(objective.evaluate(position, is_exact and not scores_first))
    if scores_first:
        point, hessian, steps = by_scoring(
            objective, point, hessian, settings.max_iterations, stage.tolerance, report
        )
        if is_exact and (hessian is None or stage.tolerance >= PRELIMINARY):
            point = objective.evaluate(point.position, True)
    if likelihood.constraints and not (region := objective.feasible_set()).holds(position):
        metric = -objective.outer_product(position) if point.hessian is None else point.hessian
        point = objective.evaluate(feasible(region.nearest(position, Curvature(metric).root())), is_exact)
    optimum = newton(objective, point, settings.max_iterations, stage.tolerance, report, hessian, steps)
    return Maximum(objective, sample, optimum)


def _root(equations: Equations, sample: Sample, start: _Values, settings: Settings) -> Solution:
    system = System(equations, sample.weights, settings.fixed, settings.monitor)
    position = system.position(start)
    if not system.free:
        return Solution(system, sample, Optimum.in_place(Point(position, 0.0, position, None)))
    at = system.moments(position)
    if not np.isfinite(at.total).all():
        raise _impossible_start("The estimating equations", system, position, sample)

    def report(iteration: int, reached: Floats, distance: float) -> None:
        settings.monitor.iteration(iteration, distance, distance, system.named(reached))

    return Solution(system, sample, find_root(system, at, settings.max_iterations, report))


def _distance(system: System, values: _Values) -> float:
    at = system.moments(system.position(values))
    return (
        float(at.total @ Curvature(-at.outer).inverse() @ at.total) if np.isfinite(at.total).all() else np.inf
    )


def _impossible_start(subject: str, objective: Objective, position: Floats, sample: Sample) -> InputError:
    rows = sample.name_rows(objective.impossible_rows(position))
    return InputError(
        f"{subject} cannot be computed at the starting values, in {rows}. Check [start] and [fixed], and look "
        "for extreme values in those rows."
    )
