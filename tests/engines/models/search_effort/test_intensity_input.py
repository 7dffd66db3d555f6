import numpy as np
import pytest

from engines.errors import InputError
from tests.engines.models.search_effort.cases import case, spells
from tests.support import fit

STUDY, TRUTH = case()


@pytest.fixture(scope="module")
def frame():
    return spells(STUDY, TRUTH, 300)


@pytest.mark.parametrize(
    ("employed", "change", "message"),
    [
        (1, {"duration": -1}, "duration cannot be negative"),
        (0, {"duration": 2, "elapsed": 3}, "elapsed exceeds duration"),
        (1, {"to_job": 1, "to_unemployment": 1}, "one exit"),
        (0, {"to_job": 0, "to_unemployment": 1}, "unemployed already"),
        (1, {"to_unemployment": np.nan}, "to_unemployment is missing"),
        (1, {"wage": 0}, "wage is missing"),
        (0, {"benefit": np.nan}, "benefit is missing"),
        (0, {"income": np.nan}, "income is missing"),
        (0, {"ads": 3}, "options.counted"),
        (1, {"letters": -1}, "letters is negative"),
        (1, {"wage": 1e12}, "no chance.*same units"),
    ],
)
def test_an_impossible_spell_is_refused_with_its_row(frame, employed, change, message):
    frame, row = frame.copy(), np.flatnonzero(frame.employed == employed)[3]
    frame.loc[row, list(change)] = list(change.values())
    with pytest.raises(InputError, match=message) as refusal:
        fit(STUDY, frame)
    assert f"row {row + 1}" in str(refusal.value)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda f: f.assign(to_unemployment=0), "No job ends in a layoff"),
        (lambda f: f.assign(to_job=f.to_job * f.employed), "No spell of the unemployed ends"),
        (lambda f: f.assign(ads=f.ads * (1 - f.employed)), "None of the employed uses the channel ads"),
        (lambda f: f.assign(ads=1), "All of the unemployed use"),
        (lambda f: f.assign(ads=1 * (f.letters > 0)), "the same people use"),
        (lambda f: f.query("employed == 0"), "Nobody is employed"),
    ],
)
def test_a_sample_that_cannot_tell_is_refused(frame, change, message):
    with pytest.raises(InputError, match=message):
        fit(STUDY, change(frame))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"counted": "leters"}, "Did you mean 'letters'"),
        ({"channels_u": ["ads", "ads"]}, "each channel once"),
    ],
)
def test_bad_channels_are_refused(frame, options, message):
    with pytest.raises(InputError, match=message):
        fit(STUDY | {"options": STUDY["options"] | options}, frame)


def test_correlations_must_be_possible_together():
    study, truth = case(("ads", "friends", "office"), (), draws=4)
    frame, high = (
        spells(study, truth, 300),
        {"errors_u.corr_ads_friends": 0.8, "errors_u.corr_ads_office": 0.8},
    )
    with pytest.raises(InputError, match="not positive definite"):
        fit(study | {"fixed": truth | high | {"errors_u.corr_friends_office": 0.0}}, frame)
    del truth["errors_u.corr_friends_office"]
    result = fit(study | {"fixed": truth | high}, frame)
    assert result.converged and result.parameters.estimate["errors_u.corr_friends_office"] > 0.28


def test_unused_wages_and_missing_indicators_are_reported(frame):
    changed = frame.assign(wage=frame.wage.fillna(300), ads=frame.ads.mask(frame.index == 4))
    warnings = " ".join(fit(STUDY | {"fixed": TRUTH}, changed).warnings)
    assert "wage is given for the unemployed" in warnings and "ads is missing in row 5" in warnings


def test_a_normalised_parameter_can_only_be_1(frame):
    assert fit(STUDY | {"fixed": TRUTH | {"loading_u.ads": 1, "errors_e.sigma_ads": 1}}, frame).converged
    with pytest.raises(InputError, match="always 1"):
        fit(STUDY | {"fixed": TRUTH | {"loading_u.ads": 2}}, frame)
