import os
from pathlib import Path

import pytest

from tests.workbench.calculators import toy as module

ROOT = Path(__file__).parents[3]


@pytest.fixture
def toy(tmp_path, monkeypatch):
    """The toy calculator, installed as a package is, also for worker processes. Gives its metadata file."""
    folder = tmp_path / "site" / "toy_calculator-1.0.dist-info"
    folder.mkdir(parents=True)
    (folder / "METADATA").write_text("Metadata-Version: 2.1\nName: toy-calculator\nVersion: 1.0\n")
    (folder / "entry_points.txt").write_text(f"[labour_workbench.calculators]\ntoy = {module.__name__}:Toy\n")
    monkeypatch.syspath_prepend(folder.parent)
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join([str(folder.parent), str(ROOT)]))
    module.CALLS.clear()
    return folder / "METADATA"
