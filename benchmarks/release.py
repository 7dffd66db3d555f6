"""Whole commands against the first release, unpacked from git beside this code: `python -m benchmarks.release`.

Both sides run in turn, in new processes, with bytecode and kernel caches of their own. The data are shipped samples,
resampled to the size of the real surveys that they stand for.
"""

import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from benchmarks.timing import timed, verdict
from workbench.study.catalogue import shipped_sample

FIRST_RELEASE = "2353060"
GAIN_TARGET, BOX_COX_TARGET = 2, 3
_ROOT = Path(__file__).parents[1]
_EDUCATED = ("--set", 'data.subset="age < 45 and husage < 60 and educ >= 13"')


class Version:
    def __init__(self, code: Path, home: Path) -> None:
        self.home = home
        self._variables = {
            key: value for key, value in os.environ.items() if key != "PYTHONDONTWRITEBYTECODE"
        }
        self._variables |= {
            "PYTHONPATH": str(code),
            "PYTHONPYCACHEPREFIX": str(home.parent / "bytecode"),
            "WORKBENCH_RUNS": str(home / "runs"),
            "NUMBA_CACHE_DIR": str(home / "kernels"),
        }
        home.mkdir()

    def seconds(self, *commands: Sequence[str]) -> float:
        def run() -> None:
            for words in commands:
                command = [sys.executable, "-P", "-m", "workbench", *words]
                subprocess.run(command, env=self._variables, cwd=self.home, capture_output=True, check=True)

        return timed(run)[1]


def main() -> int:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        archive = folder / "release.tar"
        subprocess.run(["git", "archive", FIRST_RELEASE, "-o", str(archive)], cwd=_ROOT, check=True)
        with tarfile.open(archive) as packed:
            packed.extractall(folder / "code", filter="data")
        versions = Version(folder / "code", folder / "then"), Version(_ROOT, folder / "now")
        cps = pd.read_csv(shipped_sample("cps91").path)
        cps.sample(7600, replace=True, random_state=0).to_csv(couples := folder / "couples.csv", index=False)
        cps.sample(35_000, replace=True, random_state=0).to_csv(wives := folder / "wives.csv", index=False)
        for version in versions:  # fills the bytecode of the libraries, which an install brings with it
            version.seconds(["budget", "cps91-couples", "--household", "1", "--set", "options.draws=1"])
            shutil.rmtree(version.home / "kernels")
        checks = {}

        def compare(text: str, *commands: Sequence[str], turns: int, warm_up: bool = True) -> None:
            for version in versions if warm_up else ():
                version.seconds(*commands)
            times = [[version.seconds(*commands) for version in versions] for _ in range(turns)]
            then, now = map(min, zip(*times, strict=True))
            text += f": {now:.2f} s against {then:.2f}, {then / now:.1f} times as fast (target {GAIN_TARGET})"
            print(text, file=sys.stderr)
            checks[text] = then / now >= GAIN_TARGET

        compare("The first fit, with an empty cache", ["fit", "mroz-couples"], turns=1, warm_up=False)
        compare("mroz-probit", ["fit", "mroz-probit"], turns=5)
        fit = ["fit", "cps91-couples", "--data", str(couples), "--out", "couples"]
        compare("fit and elasticities, 7,000 couples", fit, ["elasticities", "couples"], turns=2)
        compare("job-offers, 32,000 wives", ["fit", "cps91-offers", "--data", str(wives)], turns=1)

        translog = [
            "fit",
            "cps91-couples",
            *_EDUCATED,
            "--set",
            "options.penalties1=[]",
            "--set",
            "options.penalties2=[]",
        ]
        translog += ["--set", "equations.fixed_cost1=1", "--set", "equations.fixed_cost2=kidlt6"]
        box_cox = [*translog, "--set", 'options.utility="box-cox"']
        curved, plain = (min(versions[1].seconds(words) for _ in range(2)) for words in (box_cox, translog))
        text = (
            f"Box-Cox takes {curved:.1f} s, {curved / plain:.1f} times translog's (target {BOX_COX_TARGET})"
        )
        checks[text] = curved <= BOX_COX_TARGET * plain
    return verdict(checks)


if __name__ == "__main__":
    sys.exit(main())
