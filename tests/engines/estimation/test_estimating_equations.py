"""The root finder and its sandwiches, on problems whose answers have closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import special

from engines.errors import Cancelled, InputError
from engines.estimation.equations import Equations
from engines.estimation.likelihood import Hessian, Index, Likelihood, even_blocks
from engines.estimation.maximiser import maximise, solve
from engines.estimation.maximum import Solution
from engines.estimation.parameters import POSITIVE, SPREAD
from engines.estimation.progress import Monitor
from engines.estimation.settings import Settings
from engines.estimation.simulated_scores import ScoreParts, fit_scores
from engines.estimation.stages import after_first_stage
from engines.sample import Design, Sample

ROWS = 2000
BLOCKS = even_blocks(ROWS, 700)
SAMPLE = Sample({}, {}, np.arange(1, ROWS + 1))
X, NOISE, OTHER = np.random.default_rng(0).normal(size=(3, ROWS))
MATRIX = np.column_stack([np.ones(ROWS), 1000 * X])
LINE = Index.linear("y", Design(("Intercept", "x"), MATRIX))
Y = 1 + 0.5 * X + NOISE


def instrumental(instrument):
    """y = a + b·x + e, with the moments e and e·instrument."""

    def kernel(rows, indices, out):
        residual = Y[rows] - indices[0] - indices[1] * X[rows]
        out.slope[:] = residual, residual * instrument[rows]

    constant = Design.constant(ROWS)
    return Equations([Index.linear("a", constant), Index.linear("b", constant)], kernel, BLOCKS)


def test_the_sandwich_is_that_of_instrumental_variables_with_weights_and_clusters():
    weights, clusters = np.exp(0.3 * OTHER), np.arange(ROWS) % 50
    sample = replace(SAMPLE, sampling_weights=weights, clusters=clusters)
    estimate = solve(instrumental(X + OTHER + 1), sample, {}, Settings()).estimate("cluster")

    z, x = np.column_stack([np.ones(ROWS), X + OTHER + 1]).T * weights, np.column_stack([np.ones(ROWS), X])
    bread = np.linalg.inv(z @ x)
    expected = bread @ z @ Y
    sums = bread @ np.array([np.bincount(clusters, row) for row in z * (Y - x @ expected)])
    assert estimate.converged and estimate.log_likelihood is None
    np.testing.assert_allclose(estimate.values, expected, rtol=1e-9)
    np.testing.assert_allclose(estimate.covariance, sums @ sums.T * 50 / 49, rtol=1e-6)


def mean_and_spread(transform, known_variance=0.0):
    def kernel(rows, indices, out):
        residual = Y[rows] - indices[0]
        out.slope[:] = residual, residual**2 - known_variance - indices[1] ** 2

    floors = {"sigma": 1e-3} if transform is SPREAD else {}
    return Equations([LINE, Index.scalar("sigma", transform)], kernel, BLOCKS, floors=floors)


@pytest.mark.parametrize("transform", [POSITIVE, SPREAD])
@pytest.mark.parametrize("start", [0.01, 100.0])
def test_a_transformed_parameter_is_found_from_afar(transform, start):
    estimate = solve(mean_and_spread(transform), SAMPLE, {"sigma": start}, Settings()).estimate("robust")
    squares = (Y - MATRIX @ np.linalg.lstsq(MATRIX, Y)[0]) ** 2
    assert estimate.converged
    assert estimate.values[2] == pytest.approx(squares.mean() ** 0.5)
    assert estimate.std_errors()[2] == pytest.approx(squares.std() / ROWS**0.5 / (2 * estimate.values[2]))


def test_a_spread_without_a_root_is_held_at_zero():
    estimate = solve(mean_and_spread(SPREAD, 4.0), SAMPLE, {"sigma": 1}, Settings()).estimate("robust")
    assert estimate.converged and estimate.status[2] == "at bound" and estimate.values[2] == 0


def logit(outcome):
    def kernel(rows, indices, out):
        out.slope[0] = outcome[rows] - special.expit(indices[0])

    return kernel


def test_failures_name_their_parameters():
    def rootless(rows, indices, out):
        out.slope[0] = 1 + (Y[rows] - indices[0]) ** 2

    rare = (np.arange(ROWS) < 20) * 1.0
    separated = Index.linear("y", Design(("Intercept", "rare"), np.column_stack([np.ones(ROWS), rare])))
    for equations, settings, words in (
        (instrumental(np.ones(ROWS)), Settings(), "cannot identify"),
        (Equations([LINE], rootless, BLOCKS), Settings(), "no solution"),
        (Equations([separated], logit(np.maximum(rare, Y > 1)), BLOCKS), Settings(), "y.rare"),
        (Equations([LINE], logit(1.0 * (Y > 1)), BLOCKS), Settings(max_iterations=1), "limit of 1 "),
    ):
        estimate = solve(equations, SAMPLE, {}, settings).estimate("robust")
        assert not estimate.converged and words in estimate.findings[0].text, estimate.findings
        assert None in estimate.std_errors()


def test_an_impossible_start_names_its_rows_and_a_search_can_be_cancelled():
    with pytest.raises(InputError, match="in row 3"):
        solve(instrumental(np.where(np.arange(ROWS) == 2, np.nan, X)), SAMPLE, {}, Settings())
    events = []
    with pytest.raises(Cancelled):
        solve(instrumental(X), SAMPLE, {}, Settings(monitor=Monitor(events.append, lambda: bool(events))))
    assert events[0]["event"] == "iteration"


def test_a_step_function_gives_the_median_regression_and_its_errors():
    def kernel(rows, indices, out):
        out.slope[0] = np.sign(Y[rows] - indices[0])

    estimate = solve(Equations([LINE], kernel, BLOCKS, is_smooth=False), SAMPLE, {}, Settings()).estimate(
        "robust"
    )
    errors = np.sqrt(np.pi / 2 / ROWS) * np.array([1, 1e-3])
    assert estimate.converged
    assert (np.abs(estimate.values - [1, 5e-4]) < 3 * errors).all()
    np.testing.assert_allclose(estimate.std_errors(), errors, rtol=0.25)


def squares(outcome, index=LINE):
    def kernel(rows, indices, out):
        out.slope[0] = outcome[rows] - indices[0]
        out.value[:] = -0.5 * out.slope[0] ** 2

    return Likelihood([index], kernel, BLOCKS, Hessian.NONE)


def test_a_first_stage_reaches_the_second_through_its_terms():
    """Least squares on x·c, with c the mean of another column: the slope is b/c."""
    scale = 2 + OTHER

    def rebuild(values):
        return squares(Y, Index.linear("y", Design(("x",), (X * values["c"])[:, None])))

    first = ((scale - scale.mean()) / ROWS)[:, None]
    second = Solution.of(maximise(rebuild({"c": scale.mean()}), SAMPLE, {}, Settings()))
    expected = second.influence() - first * second.values()["y.x"] / scale.mean()
    np.testing.assert_allclose(
        after_first_stage(second, {"c": scale.mean()}, first, rebuild), expected, atol=1e-9
    )


def tobit_parts():
    def response(rows, indices, out):
        z = -indices[0] / indices[1]
        out.value[:] = special.ndtr(z)
        out.slope[:] = np.exp(-z * z / 2) / np.sqrt(2 * np.pi) * np.array([-np.ones_like(z), -z]) / indices[1]

    def density(rows, indices, out):
        z, works = (Y[rows] - indices[0]) / indices[1], Y[rows] > 0
        out.value[:] = works * (-z * z / 2 - np.log(indices[1]))
        out.slope[:] = works * np.array([z, z * z - 1]) / indices[1]

    return ScoreParts(
        [LINE, Index.scalar("sigma", POSITIVE)], BLOCKS, 1.0 * (Y <= 0), response, density, response
    )


@pytest.mark.parametrize("method", ["mss1", "mss2", "mss3"])
def test_each_method_recovers_a_tobit(method):
    estimate = fit_scores(method, tobit_parts(), SAMPLE, {"sigma": 2.0}, Settings()).estimate("robust")
    assert estimate.converged
    assert (np.abs(estimate.values - [1, 5e-4, 1]) < 3 * np.array(estimate.std_errors())).all()


def test_the_influence_in_method_1_is_the_derivative_in_a_rows_weight_through_both_rounds():
    def fit(weights):
        sample = replace(SAMPLE, sampling_weights=weights)
        return fit_scores("mss1", tobit_parts(), sample, {"sigma": 2.0}, Settings())

    chosen = 1.0 * (np.arange(ROWS) < 30)
    up, down = (np.array([*fit(1 + step * chosen).values().values()]) for step in (0.05, -0.05))
    np.testing.assert_allclose(chosen @ fit(np.ones(ROWS)).influence(), (up - down) / 0.1, rtol=1e-3)
