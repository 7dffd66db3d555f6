"""The peak memory of large family models: `python -m benchmarks.memory`. The larger takes several minutes.

Each is a whole `workbench fit` process, on simulated couples with 100 draws.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.timing import megabytes, verdict

# Couples, the study, and the most megabytes.
CASES = ((50_000, "dutch87-model3", 1024), (1_000_000, "dutch87-model2", 8192))


def main() -> int:
    checks = {}
    for couples, study, most in CASES:
        with tempfile.TemporaryDirectory() as folder:
            # In a process of its own, since a child's peak starts from its parent's size.
            subprocess.run([sys.executable, "-m", "benchmarks.memory", str(couples), folder], check=True)
            words = ["fit", study, "--data", f"{folder}/couples.parquet", "--out", f"{folder}/run", "--json"]
            began, quiet = time.perf_counter(), subprocess.DEVNULL
            process = subprocess.Popen(
                [sys.executable, "-m", "workbench", *words], stdout=quiet, stderr=quiet
            )
            _, status, usage = os.wait4(process.pid, 0)
        text = f"{study}, {couples:,} couples: {megabytes(usage):,.0f} MB (target {most:,})"
        text += f", {time.perf_counter() - began:.0f} s"
        checks[text] = status == 0 and megabytes(usage) < most
    return verdict(checks)


if __name__ == "__main__":
    if len(sys.argv) == 1:
        sys.exit(main())
    from sample_data.builders.dutch87 import dutch_couples

    dutch_couples(int(sys.argv[1])).to_parquet(Path(sys.argv[2]) / "couples.parquet")
