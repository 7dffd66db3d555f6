"""The family model beside xlogit: `python -m benchmarks.family`.

Each fit runs in a process of its own, from default starting values, with standard errors. Time covers the
fit alone, after imports and with compiled kernels; memory is the whole process's peak after one fit. Each side's
log-likelihood carries its own simulation noise, so both answers are also scored by an accurate integral.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from benchmarks.timing import best_seconds, megabytes, verdict

SPEED_TARGET, MEMORY_TARGET, PROCESS_TARGET = 80, 0.5, 6
NEW_PROCESS_TARGET = 40
_REPEATS = 5


def ours(folder: Path) -> dict[str, Any]:
    import pandas as pd

    import workbench

    frame, study = pd.read_csv(folder / "couples.csv"), json.loads((folder / "study.json").read_text())
    workbench.fit(study, frame)  # loads the kernels
    peak = megabytes()
    seconds = []
    for _ in range(_REPEATS):
        began = time.perf_counter()
        result = workbench.fit(study, frame)
        seconds.append(time.perf_counter() - began)
    held = {"options": study["options"] | {"draws": 4096}, "fixed": result.parameters["estimate"].to_dict()}
    return {
        "seconds": statistics.median(seconds),
        "megabytes": peak,
        "converged": result.converged,
        "log_likelihood": result.log_likelihood,
        "accurate": workbench.fit(study | held, frame).log_likelihood,
        "numbers": result.parameters[["estimate", "std_error"]].to_numpy().tolist(),
        "spreads": result.parameters.loc[["random.sd_l1", "random.sd_l2"], "estimate"].tolist(),
    }


def xlogit(folder: Path) -> dict[str, Any]:
    import numpy as np
    from xlogit import MixedLogit

    arrays, model = dict(np.load(folder / "long.npz")), MixedLogit()
    draws = json.loads((folder / "study.json").read_text())["options"]["draws"]
    began = time.perf_counter()
    model.fit(**arrays, randvars={"l1": "n", "l2": "n"}, n_draws=draws, verbose=0)
    seconds, peak = time.perf_counter() - began, megabytes()
    from benchmarks import family_data  # after the measurement, since it loads our own engine

    return {
        "seconds": seconds,
        "megabytes": peak,
        "converged": bool(model.convergence),
        "log_likelihood": float(model.loglikelihood),
        "accurate": family_data.accurate_log_likelihood(
            arrays, dict(zip(model.coeff_names, model.coeff_, strict=True))
        ),
        "spreads": np.abs(model.coeff_[-2:]).tolist(),
    }


def prepare(folder: Path) -> dict[str, Any]:
    import numpy as np

    import workbench
    from benchmarks import family_data

    frame = family_data.couples()
    frame.to_csv(folder / "couples.csv", index=False)
    (folder / "study.json").write_text(json.dumps(family_data.study()))
    np.savez(folder / "long.npz", allow_pickle=False, **family_data.long_form(frame))
    workbench.fit(family_data.study(), frame)  # fills the kernel cache; compiling takes memory of its own
    return {}


def main() -> int:
    with tempfile.TemporaryDirectory() as folder:
        _in_process("prepare", folder)
        fits = {
            "workbench": _in_process("ours", folder),
            "workbench, 1 thread": _in_process("ours", folder, WORKBENCH_THREADS="1"),
            "xlogit": _in_process("xlogit", folder),
        }
        command = [sys.executable, "-m", "workbench", "fit", "dutch87-model3", "--set", "options.draws=200"]
        command += ["--data", f"{folder}/couples.csv", "--out", f"{folder}/run"]
        printed: list[bytes] = []
        process = best_seconds(
            lambda: printed.append(
                subprocess.run([*command, "--json"], capture_output=True, check=True).stdout
            )
        )
        fresh = min(json.loads(text)["seconds"]["estimate"] for text in printed)
    print(f"{'':22}{'seconds':>9}{'MB':>7}{'log-likelihood':>16}{'accurately':>12}{'spreads':>15}  converged")
    for name, fit in fits.items():
        spreads = ", ".join(f"{spread:.3f}" for spread in fit["spreads"])
        print(
            f"{name:22}{fit['seconds']:9.3f}{fit['megabytes']:7.0f}"
            f"{fit['log_likelihood']:16.3f}{fit['accurate']:12.3f}{spreads:>15}  {fit['converged']}"
        )
    own, single, peer = fits.values()
    speed, memory = peer["seconds"] / own["seconds"], own["megabytes"] / peer["megabytes"]
    gap = own["accurate"] - peer["accurate"]
    checks = {
        f"{speed:.0f} times as fast (target {SPEED_TARGET})": speed >= SPEED_TARGET,
        f"{memory:.2f} of the memory (target {MEMORY_TARGET})": memory <= MEMORY_TARGET,
        f"integrated accurately, the log-likelihoods differ by {gap:+.2f}": abs(gap) < 0.1,
        f"a whole `workbench fit` takes {process:.2f} s, {peer['seconds'] / process:.0f} times as fast as xlogit's fit "
        f"(target {PROCESS_TARGET})": peer["seconds"] / process >= PROCESS_TARGET,
        f"in a new process it estimates in {fresh:.2f} s, {peer['seconds'] / fresh:.0f} times as fast "
        f"(target {NEW_PROCESS_TARGET})": peer["seconds"] / fresh >= NEW_PROCESS_TARGET,
        "both converged": own["converged"] and peer["converged"],
        "identical on 1 thread and on all": own["numbers"] == single["numbers"],
    }
    return verdict(checks)


def _in_process(step: str, folder: str, **variables: str) -> dict[str, Any]:
    command = [sys.executable, "-m", "benchmarks.family", step, folder]
    return dict(
        json.loads(
            subprocess.run(command, env=os.environ | variables, stdout=subprocess.PIPE, check=True).stdout
        )
    )


if __name__ == "__main__":
    if len(sys.argv) == 1:
        sys.exit(main())
    print(json.dumps({"ours": ours, "xlogit": xlogit, "prepare": prepare}[sys.argv[1]](Path(sys.argv[2]))))
