"""Each model's first fit on a new install, and the code that it compiles: `python -m benchmarks.first_fit`.

The time is that of a whole process with an empty cache. A kernel counts as vectorised if its machine code, or
that of a helper which it calls, does arithmetic on several doubles at once.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
import time

from benchmarks.models import representatives
from benchmarks.timing import verdict

MOST_SECONDS = 30
_PACKED = re.compile(r"\bv?(?:fn?madd\d*|mul)pd\s.*%[yz]mm|\bfm(?:la|ul)\s+v\d+\.2d")
HOT = ("_chain_rule", "probit", "simulated_likelihood", "over_wages", "fill_random_tastes", "unbeaten", "ghk")


def fit_and_inspect(study: str, folder: str) -> int:
    began = time.perf_counter()
    from workbench.cli.main import run

    run(["fit", study, "--out", folder, "--json"])
    seconds = time.perf_counter() - began
    packed = {
        name: sum(len(_PACKED.findall(code)) for code in kernel.inspect_asm().values())
        for module in list(sys.modules.values())
        for name, kernel in list(vars(module).items())
        if module.__name__.startswith("engines.") and getattr(kernel, "signatures", None)
        if not kernel.targetoptions.get("forceinline") and kernel.__module__ == module.__name__
    }
    print(json.dumps({"seconds": seconds, "packed": packed}))
    return 0


def main() -> int:
    checks = {}
    packed: dict[str, int] = {}
    for model, study in representatives().items():
        with tempfile.TemporaryDirectory() as folder:
            command = [sys.executable, "-m", "benchmarks.first_fit", study, f"{folder}/run"]
            variables = os.environ | {"NUMBA_CACHE_DIR": folder}
            printed = subprocess.run(command, env=variables, capture_output=True, check=True).stdout
        found = json.loads(printed.splitlines()[-1])
        checks[f"{model}: {found['seconds']:.1f} s (target {MOST_SECONDS})"] = found["seconds"] < MOST_SECONDS
        packed |= {name: count for name, count in found["packed"].items() if count}
    print("Vector instructions:", ", ".join(f"{name} {count}" for name, count in packed.items()))
    checks["the hot kernels are vectorised"] = set(HOT) <= packed.keys()
    return verdict(checks)


if __name__ == "__main__":
    sys.exit(fit_and_inspect(*sys.argv[1:]) if len(sys.argv) > 1 else main())
