import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def test_the_wheel_holds_every_file_of_the_packages(tmp_path):
    from hatchling.builders.wheel import WheelBuilder

    wheel = next(iter(WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])))
    files = (path for name in ("engines", "workbench", "sample_data") for path in (ROOT / name).rglob("*.*"))
    wanted = {path.relative_to(ROOT).as_posix() for path in files if "__pycache__" not in path.parts}
    assert wanted <= set(zipfile.ZipFile(wheel).namelist())


@pytest.mark.slow
@pytest.mark.parametrize("source", [str(ROOT), f"git+{ROOT.as_uri()}"], ids=["wheel", "git"])
def test_an_install_works_from_any_folder(source):
    variables = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    for words in (
        [sys.executable, "-m", "venv", "new"],
        ["new/bin/pip", "install", "--quiet", source],
        ["new/bin/workbench", "fit", "mroz-heckman", "--out", "run"],
        ["new/bin/workbench", "report", "run", "--elasticities", "--out", "report.html"],
        ["new/bin/workbench", "tutorial", "--list"],
    ):
        subprocess.run(words, env=variables, check=True)
    assert "0.10907" in Path("report.html").read_text()
