"""Whoever has read one family can find their way in the next."""

from pathlib import Path

import pytest

import engines.models

FAMILIES = sorted(path.parent for path in Path(engines.models.__file__).parent.glob("*/declaration.py"))
PARTS = {"declaration", "likelihood", "estimators", "behaviour", "checks", "model"}


@pytest.mark.parametrize("family", FAMILIES, ids=lambda family: family.name)
def test_a_family_has_the_six_parts_and_no_others(family):
    assert {path.relative_to(family).parts[0].removesuffix(".py") for path in family.rglob("*.py")} == {
        "__init__",
        *PARTS,
    }
