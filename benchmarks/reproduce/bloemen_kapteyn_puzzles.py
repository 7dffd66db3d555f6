"""Two oddities of Bloemen and Kapteyn (1992): `python -m benchmarks.reproduce.bloemen_kapteyn_puzzles`.

The first is the column of `sml` in their table 4.1. The second is the Jacobian of `mss1`. With Z moving it is the
likelihood's, and holding Z takes Σ P(1 − P)·∂Z/∂θ from it. The data are simulated, and everything is at the truth.
"""

from dataclasses import replace

import numpy as np
from scipy import linalg

from benchmarks.reproduce.bloemen_kapteyn import FIRST_TABLE
from benchmarks.reproduce.tables import print_table
from engines.estimation.equations import Equations, System
from engines.estimation.likelihood import Hessian, Likelihood, RowValues
from engines.estimation.objective import Objective
from engines.estimation.parameters import match_values
from engines.estimation.progress import Monitor
from engines.models.base import Values
from engines.models.wage_hours.likelihood.problem import Problem
from engines.numerics.arrays import Floats, Ints
from sample_data.builders import women85
from workbench.study.binding import Binding
from workbench.study.study import load_study

_COPIES, _NODES = 20, 4096  # of the 849 people, and of the quadrature


def implied_log_wage() -> None:
    """The log wage is linear in η, so at the mean estimates it is its own mean over the replications."""
    study = load_study("wives85-published")
    terms = Binding(study).model.sample.designs["wage"].matrix.mean(axis=0)
    rows = [["true", f"{terms @ [v for name, v in study.fixed.items() if name.startswith('wage.')]:.1f}"]]
    for column in FIRST_TABLE:
        if column.means:
            rows.append([column.variant.label, f"{terms @ np.array(column.means.split()[-3:], float):.1f}"])
    print_table("The mean log wage at the mean estimates of table 4.1", ["", "ln w"], rows)


def relative_eigenvalues(name: str, truth: Values, draws: int) -> list[str]:
    """Of the Jacobian with Z held, and of that plus Σ P(1 − P)·∂Z/∂θ. The likelihood's own would all be 1."""
    options = {"draws": draws, "instrument_draws": draws, "correlated": "errors.rho" in truth}
    base = Binding(load_study(load_study(name).as_dict() | {"options": options})).model
    truth = match_values("fixed", truth, base.parameters)
    large = base.on(base.sample.take(np.arange(_COPIES * base.sample.size) % base.sample.size))
    columns = {**large.sample.columns, **large.simulate(truth, np.random.default_rng(0))}
    sample = replace(large.sample, columns=columns)
    problem = Problem(sample, base.options)
    parts, likelihood = problem.score_parts(_NODES, "smooth", 1e-6, truth), problem.likelihood(_NODES)
    instruments = parts.instruments_at(truth, sample, Monitor())

    def jacobian(equations: Equations) -> Floats:
        system = System(equations, sample.weights, {}, Monitor())
        return system.derivative(system.position(truth))

    def scores(rows: Ints, indices: Floats, out: RowValues) -> None:
        likelihood.kernel(rows, indices, out)
        out.mirrored()

    response = Likelihood(parts.indices, parts.response, parts.blocks)
    expected = replace(
        parts, not_working=Objective(response, sample.weights, truth, Monitor()).by_row(np.zeros(0))[0]
    )
    term = jacobian(expected.equations("mss1")) - jacobian(expected.equations("mss1", instruments))
    held = jacobian(parts.equations("mss1", instruments))
    exact = jacobian(Equations(likelihood.indices, scores, likelihood.blocks, Hessian.CHEAP))
    found = (linalg.eigvals(each, exact).real for each in (held, held + term))
    return [f"{sizes.min():.2f} to {sizes.max():.2f}" for sizes in found]


def show_jacobians() -> None:
    monte_carlo = load_study("wives85-published").fixed
    designs = {
        "table 4.1": ("wives85-published", monte_carlo),
        "table 4.3": ("women85-ml", women85.TRUTH),
        "table 4.3, ρ = 0.25": ("women85-ml", women85.TRUTH | {"errors.rho": 0.25}),
    }
    print_table(
        "The eigenvalues of the Jacobian of mss1, relative to the likelihood's",
        ["values", "draws", "Z held", "with Σ P(1 − P)·∂Z/∂θ"],
        [
            [label, str(draws), *relative_eigenvalues(*design, draws)]
            for label, design in designs.items()
            for draws in (100, 1000)
        ],
    )


if __name__ == "__main__":
    implied_log_wage()
    show_jacobians()
