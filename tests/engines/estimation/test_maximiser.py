"""Starts, stages, coordinates and bounds, as the maximiser takes them."""

from dataclasses import replace

import numpy as np
import pytest

from engines.estimation.estimate import UNRELIABLE
from engines.estimation.identification import with_flat_directions
from engines.estimation.likelihood import Hessian, Index, Likelihood, RowValues, even_blocks
from engines.estimation.maximiser import Stage, maximise
from engines.estimation.newton import _line_search
from engines.estimation.objective import Objective
from engines.estimation.parameters import POSITIVE, REAL, SPREAD, Coordinate
from engines.estimation.progress import Monitor
from engines.estimation.settings import Settings
from engines.findings import grave
from engines.sample import Sample

ROWS = 400
Y = np.random.default_rng(0).normal(3.0, 2.0, ROWS)
SAMPLE = Sample({"y": Y}, {}, np.arange(ROWS))
RATIO = Coordinate(lambda v: v["mean"] / v["sigma"], lambda ratio, v: {"mean": ratio * v["sigma"]})


def normal(rows, index, out):
    z, sigma = (Y[rows] - index[0]) / index[1], index[1]
    out.value[:], out.slope[:] = -np.log(sigma) - z * z / 2, [z / sigma, (z * z - 1) / sigma]


def two_maxima(rows, index, out):
    """Near −1 and +1, of which the second is higher."""
    x = index[0]
    out.value[:], out.slope[0] = -((x * x - 1) ** 2) + 0.1 * x, -4 * x * (x * x - 1) + 0.1
    if len(out.curvature):
        out.curvature[0, 0] = 4 - 12 * x * x


NORMAL = Likelihood(
    [Index.scalar("mean", REAL), Index.scalar("sigma", POSITIVE)], normal, even_blocks(ROWS), Hessian.NONE
)


def test_the_best_start_wins_and_the_users_start_replaces_only_the_first():
    likelihood = Likelihood([Index.scalar("x", REAL)], two_maxima, even_blocks(ROWS))
    best = maximise(likelihood, SAMPLE, [{"x": 2.0}, {"x": 1.5}], Settings(start={"x": -2.0}))
    low, _, high = np.sort(np.roots([-4, 0, 4, 0.1]))
    assert best.values()["x"] == pytest.approx(high)
    assert [rival.values()["x"] for rival in best.rivals] == pytest.approx([low])


def test_a_stage_holds_its_parameters_and_starts_the_next():
    seen = []

    def likelihood(values):
        seen.append(values)
        return NORMAL

    stages = [Stage(likelihood, held=["mean"], tolerance=1e-9), Stage(likelihood, tolerance=1e-9)]
    found = maximise(stages, SAMPLE, {"mean": 0.0, "sigma": 1.0}, Settings())
    assert seen[1] == pytest.approx({"mean": 0.0, "sigma": np.sqrt(np.mean(Y**2))})
    assert found.values() == pytest.approx({"mean": Y.mean(), "sigma": Y.std()})


@pytest.mark.parametrize("hessian", [Hessian.NONE, Hessian.KINKED])
def test_coordinates_change_neither_the_estimate_nor_its_errors(hessian):
    likelihood = replace(NORMAL, hessian=hessian, coordinates={"mean": RATIO})
    estimate = maximise(likelihood, SAMPLE, {"sigma": 1.0}, Settings()).estimate("hessian")
    np.testing.assert_allclose(estimate.values, [Y.mean(), Y.std()], atol=1e-4)
    np.testing.assert_allclose(estimate.std_errors(), Y.std() / np.sqrt([ROWS, 2 * ROWS]), rtol=1e-3)


def test_the_gradient_in_other_coordinates_matches_differences():
    objective = Objective(replace(NORMAL, coordinates={"mean": RATIO}), SAMPLE.weights, {}, Monitor())
    position = objective.position({"mean": 2.0, "sigma": 1.5})
    np.testing.assert_allclose(position, [2 / 1.5, np.log(1.5)])
    differences = [
        (objective.evaluate(position + h, False).value - objective.evaluate(position - h, False).value) / 2e-6
        for h in 1e-6 * np.eye(2)
    ]
    np.testing.assert_allclose(objective.evaluate(position, False).gradient, differences, rtol=1e-6)


def test_a_bound_on_a_coordinate_binds():
    bounded = replace(NORMAL, hessian=Hessian.KINKED, coordinates={"mean": RATIO._replace(highest=1.0)})
    found = maximise(bounded, SAMPLE, {"sigma": 1.0}, Settings())
    # With the mean equal to σ, the score in σ is zero where σ² + σ·ȳ = mean of y².
    sigma = np.roots([1, Y.mean(), -np.mean(Y**2)]).max()
    assert found.converged and found.local.binding.bounds == ["mean"]
    assert found.values() == pytest.approx({"mean": sigma, "sigma": sigma}, abs=1e-4)


def test_a_search_gives_up_among_degenerate_values_but_may_pass_through_them():
    def searched(is_degenerate, start):
        found = grave("not-converged", "The mean makes no sense.", "Hold it.")
        indices = [Index.scalar("mean", REAL), Index.scalar("sigma", POSITIVE)]
        likelihood = Likelihood(
            indices,
            normal,
            even_blocks(ROWS),
            Hessian.NONE,
            degenerate=lambda values: found if is_degenerate(values["mean"]) else None,
        )
        return maximise(likelihood, SAMPLE, {"mean": start, "sigma": 2.0}, Settings()).estimate("hessian")

    assert searched(lambda mean: mean < 2.5, 2.0).converged
    stopped = searched(lambda mean: mean > 2.5, 2.0)
    assert not stopped.converged and [f.message for f in stopped.findings] == ["The mean makes no sense."]
    assert set(stopped.status) == {UNRELIABLE}


def test_rounding_in_a_coordinate_on_its_floor_does_not_cancel_a_step():
    indices = [Index.scalar("mean", REAL), Index.scalar("sigma", POSITIVE)]
    likelihood = Likelihood(indices, normal, even_blocks(ROWS), Hessian.NONE, {"sigma": 3.0})
    objective = Objective(likelihood, SAMPLE.weights, {}, Monitor())
    point = objective.evaluate(np.array([0.0, objective.lowest[1]]), False)
    reached = _line_search(objective, point, np.array([1.0, -1e-12]), False, None)
    np.testing.assert_array_equal(reached.position, [1.0, objective.lowest[1]])


@pytest.mark.parametrize(("transform", "bound"), [(POSITIVE, 50.0), (SPREAD, 0.0)])
def test_a_spread_is_held_at_zero_only_if_its_range_has_it(transform, bound):
    def kernel(rows, indices, out):
        sigma = np.hypot(indices[1], 20)
        normal(rows, np.array([indices[0], sigma]), out)
        out.slope[1] *= indices[1] / sigma

    indices = [Index.scalar("mean", REAL), Index.scalar("sigma", transform)]
    likelihood = Likelihood(indices, kernel, even_blocks(ROWS), Hessian.NONE, {"sigma": 50.0})
    maximum = maximise(likelihood, SAMPLE, {"sigma": 60.0}, Settings())
    assert maximum.converged and maximum.at_bound == ("sigma",) and maximum.values()["sigma"] == bound


def test_a_spread_leaves_an_earlier_bound_if_the_likelihood_rises_from_it():
    stage = Stage(lambda _: replace(NORMAL, floors={"sigma": 0.1}), tolerance=1e-9, at_bound=("sigma",))
    maximum = maximise([stage], SAMPLE, {"sigma": 0.1}, Settings())
    assert not maximum.at_bound
    assert maximum.values() == pytest.approx(maximise(NORMAL, SAMPLE, {"sigma": 1.0}, Settings()).values())


def test_a_flat_direction_that_ends_at_a_bound_is_no_maximum():
    def kernel(rows, indices, out):
        own = RowValues.zeros(2, len(rows), False)
        normal(rows, np.array([indices[0], indices[1] + indices[2]]), own)
        out.value[:], out.slope[:] = own.value, own.slope[[0, 1, 1]]

    indices = [*NORMAL.indices, Index.scalar("other", POSITIVE)]
    likelihood = Likelihood(indices, kernel, even_blocks(ROWS), Hessian.NONE, {"other": 0.1})
    stage = Stage(lambda _: likelihood, tolerance=1e-9)
    held = maximise([stage], SAMPLE, {"sigma": 1.0}, Settings(fixed={"other": 0.1}))
    estimate = with_flat_directions(replace(held, at_bound=("other",))).estimate("hessian")
    assert held.converged and [found.code for found in estimate.findings] == ["not-identified"]
    assert estimate.status[1:] == (UNRELIABLE, UNRELIABLE)
