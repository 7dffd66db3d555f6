"""Wooldridge's examples on the Mroz data, as Stata and R's sampleSelection print them.

A few of Stata's last digits belong to an iterate just short of the maximum. For those, the tests show that ours
is the exact maximum of a separate likelihood, and that the printed figure is within 0.001% of a standard error.
"""

import numpy as np
import pytest
from scipy import special

from tests.support import changed, fit, sample_frame

TERMS = ("nwifeinc", "educ", "exper", "I(exper ** 2)", "age", "kidslt6", "kidsge6", "Intercept")
WAGE_TERMS = ("educ", "exper", "I(exper ** 2)", "Intercept")


def assert_as_printed(values, printed):
    for value, text in zip(values, printed.split(), strict=True):
        assert value == pytest.approx(float(text), abs=0.5001 * 10.0 ** -len(text.partition(".")[2]))


def part(result, equation, terms, column="estimate"):
    return [result.parameters.loc[f"{equation}.{term}", column] for term in terms]


def assert_exact_maximum(result, log_likelihood):
    """By complex-step derivatives, which have no rounding error to speak of."""
    values, errors = (result.parameters[column].to_numpy() for column in ("estimate", "std_error"))

    def gradient(at):
        return np.array([log_likelihood(at + 1e-20j * move).imag / 1e-20 for move in np.diag(errors)])

    hessian = (
        np.array([gradient(values + move) - gradient(values - move) for move in np.diag(1e-4 * errors)])
        / 2e-4
    )
    assert np.abs(np.linalg.solve(hessian, gradient(values))).max() < 1e-8
    np.testing.assert_allclose(np.diag(np.linalg.inv(-hessian)), 1, rtol=1e-7)


def assert_a_step_short(values, printed, errors):
    assert (np.abs(np.subtract(values, printed)) < 1e-5 * np.array(errors)).all()


def columns(names):
    return sample_frame("mroz").assign(one=1.0)[names.split()].to_numpy()


def test_probit():
    result = fit("mroz-probit")
    printed = "-.0120237 .1309047 .1233476 -.0018871 -.0528527 -.8683285 .036005 .2700768"
    assert_as_printed(part(result, "participation", TERMS), printed)
    errors = part(result, "participation", ("nwifeinc", "educ", "kidslt6"), "std_error")
    assert_as_printed(errors, ".0048398 .0252542 .1185223")
    assert_as_printed([result.log_likelihood], "-401.30219")


def test_tobit():
    result = fit("mroz-tobit")
    printed = "-8.814243 80.64561 131.5643 -1.864158 -54.40501 -894.0217 -16.218 965.3053"
    assert_as_printed(part(result, "hours", TERMS), printed)
    assert_as_printed([*part(result, "errors", ["sigma"]), result.log_likelihood], "1122.022 -3819.0946")
    errors = [*part(result, "hours", TERMS[:2], "std_error"), *part(result, "errors", ["sigma"], "std_error")]
    assert_a_step_short(errors, [4.459096, 21.58322, 41.57903], errors)
    x, hours = columns("one nwifeinc educ exper expersq age kidslt6 kidsge6"), columns("hours")[:, 0]

    def log_likelihood(theta):
        z = (hours - x @ theta[:-1]) / theta[-1]
        return np.where(hours > 0, -z * z / 2 - np.log(theta[-1]), np.log(special.ndtr(z))).sum()

    assert_exact_maximum(result, log_likelihood)


def test_two_step():
    result = fit("mroz-heckman")
    assert_as_printed(part(result, "outcome", WAGE_TERMS), ".109066 .043887 -.000859 -.578103")
    assert_as_printed(part(result, "outcome", WAGE_TERMS, "std_error"), ".015523 .016261 .000439 .305006")
    assert_as_printed(part(result, "errors", ("lambda", "sigma", "rho")), ".032262 .663629 .048614")
    assert_as_printed(part(result, "errors", ["lambda"], "std_error"), ".133625")


def test_full_information():
    result = fit(changed("mroz-heckman", estimator="ml"))
    values, errors = (
        part(result, "outcome", WAGE_TERMS, column) + part(result, "errors", ("rho", "sigma"), column)
        for column in ("estimate", "std_error")
    )
    assert_as_printed([values[0], values[2], result.log_likelihood], ".1083502 -.0008374 -832.8851")
    assert_as_printed([*errors[:3], errors[5]], ".0148607 .0148785 .0004175 .0227075")
    assert_a_step_short(
        [values[k] for k in (1, 3, 4, 5)],
        [0.0428369, -0.5526973, 0.0266078, 0.6633975],
        [errors[k] for k in (1, 3, 4, 5)],
    )
    assert_a_step_short(errors[3:5], [0.2603784, 0.1470778], errors[3:5])
    x, z = columns("one nwifeinc educ exper expersq age kidslt6 kidsge6"), columns("one educ exper expersq")
    works, wage = columns("inlf wage").T

    def log_likelihood(theta):
        c, (sigma, rho) = x @ theta[:8], theta[-2:]
        u = (np.log(np.where(works, wage, 1)) - z @ theta[8:12]) / sigma
        seen = np.log(special.ndtr((c + rho * u) / np.sqrt(1 - rho**2)) / sigma) - u * u / 2
        return np.where(works, seen, np.log(special.ndtr(-c))).sum()

    assert_exact_maximum(result, log_likelihood)


def test_the_higher_of_two_maxima_is_found():
    equations = {
        "participation": "age + I(age**2) + faminc + I(kidslt6 + kidsge6 > 0) + educ",
        "outcome": "exper + I(exper**2) + educ + city",
    }
    tables = {"columns": {"outcome": "wage"}, "equations": equations, "options": {"wage_only": []}}
    result = fit(changed("mroz-heckman", estimator="ml", **tables))
    assert result.converged
    assert result.parameters.loc["errors.rho", "estimate"] > 0.98
    assert any("another maximum at errors.rho = -0.13" in warning for warning in result.warnings)
