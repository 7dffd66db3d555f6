"""A probit of 1,000,000 × 20 beside statsmodels: `python -m benchmarks.probit`.

Both find standard errors, on every core. Ours starts from a DataFrame and also finds the marginal effects.
"""

import sys

import numpy as np
import pandas as pd
from statsmodels.discrete.discrete_model import Probit

import workbench
from benchmarks.timing import best_seconds, verdict

ROWS, TERMS, TARGET = 1_000_000, 20, 4


def main() -> int:
    rng = np.random.default_rng(0)
    x = np.column_stack([np.ones(ROWS), rng.normal(size=(ROWS, TERMS - 1))])
    works = 1.0 * (x @ np.linspace(-0.4, 0.4, TERMS) + rng.normal(size=ROWS) > 0)
    frame = pd.DataFrame({"works": works} | {f"x{k}": x[:, k] for k in range(1, TERMS)})
    equations = {"participation": " + ".join(frame.columns[1:])}
    study = {"model": "participation", "columns": {"works": "works"}, "equations": equations}

    def ours() -> np.ndarray:
        return np.asarray(workbench.fit(study, frame).parameters[["estimate", "std_error"]].T)

    def peer() -> np.ndarray:
        result = Probit(works, x).fit(disp=0)
        return np.array([result.params, result.bse])

    own, other = best_seconds(ours), best_seconds(peer)
    return verdict(
        {
            f"{own:.2f} s against {other:.2f} s: {other / own:.1f} times as fast (target {TARGET})": other
            / own
            >= TARGET,
            "estimates and standard errors agree to 6 digits": np.allclose(ours(), peer(), 1e-6, 0),
        }
    )


if __name__ == "__main__":
    sys.exit(main())
