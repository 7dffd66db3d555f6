"""Every covariance, against statsmodels."""

import numpy as np
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

from tests.support import changed, fit, sample_frame
from workbench import InputError

FORMULA = "nwifeinc + educ + exper + I(exper**2) + age + kidslt6 + kidsge6"


@pytest.fixture(scope="module")
def mroz():
    rng = np.random.default_rng(0)
    frame = sample_frame("mroz")
    frame["code"] = (60 * rng.random(len(frame)) ** 2).astype(int)  # clusters of very unequal size
    frame["place"] = [f"district {7919 * code % 1000}" for code in frame["code"]]
    frame["long_id"] = [str(2**60 + code) for code in frame["code"]]
    return frame.assign(wt=rng.uniform(100, 900, len(frame)))


def assert_same(result, peer, factor=1.0):
    np.testing.assert_allclose(result.parameters["estimate"][: len(peer.params)], peer.params, rtol=1e-6)
    np.testing.assert_allclose(
        result.parameters["std_error"][: len(peer.params)], peer.bse * factor, rtol=1e-6
    )


@pytest.mark.parametrize("link", ["probit", "logit"])
def test_hessian_robust_and_outer_product(mroz, link):
    peer = getattr(smf, link)(f"inlf ~ {FORMULA}", mroz)

    def ours(covariance):
        return fit(changed("mroz-probit", options={"link": link, "covariance": covariance}), mroz)

    assert_same(ours("hessian"), peer.fit(disp=0))
    assert_same(ours("robust"), peer.fit(disp=0, cov_type="HC0"))
    scores = peer.score_obs(peer.fit(disp=0).params.to_numpy())
    np.testing.assert_allclose(ours("opg").covariance, np.linalg.inv(scores.T @ scores), rtol=1e-5)


@pytest.mark.parametrize("column", ["code", "place", "long_id"])
def test_clusters_of_unequal_size_with_any_ids(mroz, column):
    keywords = {"groups": mroz["code"], "use_correction": False}
    peer = smf.probit(f"inlf ~ {FORMULA}", mroz).fit(disp=0, cov_type="cluster", cov_kwds=keywords)
    count = mroz["code"].nunique()
    assert_same(
        fit(changed("mroz-probit", data={"cluster": column}), mroz), peer, np.sqrt(count / (count - 1))
    )


def test_weighted_logit(mroz):
    peer = smf.glm(f"inlf ~ {FORMULA}", mroz, family=sm.families.Binomial(), var_weights=mroz["wt"])
    result = fit(changed("mroz-probit", data={"weights": "wt"}, options={"link": "logit"}), mroz)
    assert_same(result, peer.fit(cov_type="HC0", tol=1e-12))


def test_least_squares_with_and_without_weights(mroz):
    study, workers = changed("mroz-heckman", estimator="ols"), mroz[mroz["inlf"] == 1]
    formula = "np.log(wage) ~ educ + exper + I(exper**2)"
    assert_same(fit(study, mroz), smf.ols(formula, workers).fit())
    weighted = smf.wls(formula, workers, weights=workers["wt"]).fit(cov_type="HC0")
    assert_same(fit(changed(study, data={"weights": "wt"}), mroz), weighted)


def test_average_marginal_effects(mroz):
    formula = "nwifeinc + educ + age"
    peer = smf.probit(f"inlf ~ {formula}", mroz).fit(disp=0).get_margeff()
    effects = fit(changed("mroz-probit", equations={"participation": formula})).derived
    np.testing.assert_allclose(
        effects[["estimate", "std_error"]].T, [peer.margeff, peer.margeff_se], rtol=1e-6
    )


def test_bootstrap_is_near_the_sandwich(mroz):
    study = changed("mroz-tobit", data={"cluster": "place"})
    resampled = fit(changed(study, options={"covariance": "bootstrap", "replications": 200}), mroz)
    ratio = resampled.parameters["std_error"] / fit(study, mroz).parameters["std_error"]
    assert np.abs(np.log(ratio)).max() < 4 / np.sqrt(2 * 200)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"data": {"weights": "wt"}, "options": {"covariance": "hessian"}}, "wrong under sampling weights"),
        ({"data": {"cluster": "code"}, "options": {"covariance": "robust"}}, "would ignore data.cluster"),
        ({"data": {"weights": "wt"}, "estimator": "grouped"}, "cannot use data.weights"),
        ({"data": {"cluster": "code"}, "estimator": "grouped"}, 'no "cluster" covariance'),
        ({"options": {"covariance": "cluster"}}, "needs the column of the clusters"),
        ({"data": {"weights": "wt - 200"}}, r"negative in \d+ rows"),
    ],
)
def test_weights_and_clusters_are_never_ignored(mroz, tables, message):
    with pytest.raises(InputError, match=message):
        fit(changed("mroz-probit", **tables), mroz)
