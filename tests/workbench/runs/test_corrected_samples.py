"""A shipped sample may be corrected, but every file that a release shipped stays at hand."""

from pathlib import Path

import pytest

import workbench
from tests.support import changed, fit
from workbench.data.source import fingerprint
from workbench.runs.store import Run
from workbench.study.catalogue import samples
from workbench.study.study import load_study

OLD_RUN = Path(__file__).parents[2] / "fixtures" / "format-1" / "search85-chosen"
RELEASED = {
    "cps91": ["60290184310a"],
    "dutch87": ["e3d23b468d95"],
    "kinked85": ["eae1b3f0d840"],
    "mroz": ["ad9d080b7e02"],
    "offers85": ["c4fa62836bfb"],
    "search85": ["439a8ad6315b"],
    "search87": ["9cd36c310363"],
    "us2000": ["90a6ca8d55de"],
    "wives85": ["85137c03f224"],
}


@pytest.mark.parametrize("name", RELEASED)
def test_every_released_file_still_ships(name):
    sample = samples()[name]
    assert all(fingerprint(path).startswith(edition) for edition, path in sample.earlier_editions.items())
    assert set(RELEASED[name]) <= {fingerprint(sample.path)[:12], *sample.earlier_editions}


def test_an_old_run_is_analysed_on_its_own_edition():
    result, study = workbench.open_run(OLD_RUN), Run(OLD_RUN).study()
    assert result.elasticities(draws=10)["upper"].notna().all()
    held = fit(changed(study.as_dict(), fixed=result.parameters["estimate"].to_dict()))
    assert held.log_likelihood == pytest.approx(result.log_likelihood, abs=0.01)
    assert "before its correction" in held.summary()


def test_a_study_takes_the_present_edition_unless_it_names_another():
    old = Run(OLD_RUN).study().as_dict()
    assert load_study(OLD_RUN / "study.toml").data_path == samples()["search85"].path
    assert load_study(old, ["data.sample=search85"]).data_path == samples()["search85"].path
    assert load_study(old, data_file=Path("mine.csv")).data_path.name == "mine.csv"
    with pytest.raises(workbench.InputError, match="no earlier edition"):
        load_study(old, ["data.edition=../mroz"])
