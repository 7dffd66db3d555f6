"""Each model's first fit on a new install, and the code that it compiles: `python -m benchmarks.first_fit`.

The time is that of a whole process with an empty cache. A hot kernel must compute its exponentials or logarithms
on several numbers at once, which shows in its machine code as a vector shift by 52 bits.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
import time
from typing import Any
from unittest.mock import patch

from benchmarks.models import representatives
from benchmarks.timing import verdict

MOST_SECONDS = 30
_VECTOR_SHIFT = re.compile(r"\bvps[lr]lq\s+\$52,.*%[yz]mm|\b(?:shl|ushr)\s+v\d+\.2d,.*#52")
HOT = (
    "selection.likelihood.kernels.probit",
    "selection.likelihood.kernels.selection",
    "selection.likelihood.kernels.tobit",
    "discrete_choice.likelihood.kernel.simulated_likelihood",
    "discrete_choice.likelihood.plain_kernel.plain_likelihood",
    "discrete_choice.behaviour.forecast_kernel.expected_outcomes",
    "wage_hours.likelihood.kernels.over_wages",
    "kinked_budget.likelihood.kernel.fill_random_tastes",
    "job_offers.likelihood.kernels.contributions",
    "job_search.likelihood.kernels.hazards",
    "search_effort.likelihood.kernel.log_likelihood",
    "numerics.bivariate_normal._fill",
    "rationing.likelihood.moments._fill_levels",
)


def fit_and_inspect(study: str, folder: str) -> int:
    began = time.perf_counter()
    from engines.startup import prepare_process
    from workbench.cli.main import run

    prepare_process()  # as the command does
    from engines.numerics import compiler

    compile_function, kernels = compiler._compile, {}

    def recorded(function: Any, *others: Any) -> Any:
        name = f"{function.__module__}.{function.__name__}".removeprefix("engines.").removeprefix("models.")
        kernels[name] = compile_function(function, *others)
        return kernels[name]

    with patch.object(compiler, "_compile", recorded):
        run(["fit", study, "--out", folder, "--json"])
    seconds = time.perf_counter() - began
    packed = {
        hot: len(_VECTOR_SHIFT.findall(kernels[hot].library.get_asm_str())) for hot in HOT if hot in kernels
    }
    print(json.dumps({"seconds": seconds, "packed": packed}))
    return 0


def main() -> int:
    checks = {}
    packed: dict[str, int] = {}
    for model, study in representatives().items():
        with tempfile.TemporaryDirectory() as folder:
            command = [sys.executable, "-m", "benchmarks.first_fit", study, f"{folder}/run"]
            # On one thread every kernel is compiled in that process, where its code can be read.
            variables = os.environ | {"NUMBA_CACHE_DIR": folder, "WORKBENCH_THREADS": "1"}
            printed = subprocess.run(command, env=variables, capture_output=True, check=True).stdout
        found = json.loads(printed.splitlines()[-1])
        checks[f"{model}: {found['seconds']:.1f} s (target {MOST_SECONDS})"] = found["seconds"] < MOST_SECONDS
        packed |= found["packed"]
    for name in HOT:
        checks[f"{name}: {packed.get(name, 0)} vector exponentials and logarithms"] = packed.get(name, 0) > 0
    return verdict(checks)


if __name__ == "__main__":
    sys.exit(fit_and_inspect(*sys.argv[1:]) if len(sys.argv) > 1 else main())
