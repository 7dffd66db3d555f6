"""The checks of a fit, as a record."""

from collections.abc import Sequence
from functools import cache

from engines.analysis.hypotheses import MomentTests, usual_wald_tests, wald_test
from engines.errors import InputError
from engines.estimation.estimate import ChiSquareTest, Estimate
from engines.estimation.progress import Monitor
from engines.findings import grave
from engines.models.diagnostics import CrossTable, Curves
from workbench.analyses.records import chi_square_record, finite, share
from workbench.analyses.verdict import verdict_record
from workbench.runs.store import Record
from workbench.study.binding import Binding

_NO_TESTS = grave(
    "not-converged",
    "The fit did not converge, so no test is valid, and none is shown.",
    "Mend the fit first.",
)


def check_records(
    binding: Binding, estimate: Estimate, wald: Sequence[str], score: Sequence[str], monitor: Monitor
) -> Record:
    """The model's usual checks, followed by the tests that were asked for."""
    model = binding.model
    monitor.stage("Checking the fit")
    found = model.check(estimate, monitor)
    moment_tests = cache(lambda: MomentTests(model, estimate, monitor))

    def asked_score_test(text: str) -> ChiSquareTest:
        equation, colon, formula = (part.strip() for part in text.partition(":"))
        if not (colon and formula):
            raise InputError(
                f"Score test '{text}': give an equation and the terms to add, as \"penalty2: age + kids\"."
            )
        test = moment_tests().score_test(equation, binding.design(formula, "Score test"), formula)
        if test is None:
            raise InputError(
                f"Score test '{text}': the fit already spans those terms, or there are too few clusters."
            )
        return test

    tests: list[ChiSquareTest | None] = []
    if estimate.converged:
        monitor.stage("Tests")
        tests += found.tests
        tests += [moment_tests().test(name, moments) for name, moments in found.moments.items()]
        tests += [
            moment_tests().score_test(name, design, "covariates") for name, design in found.additions.items()
        ]
        tests += usual_wald_tests(estimate, found.restrictions)
        tests += [*(wald_test(estimate, text) for text in wald), *map(asked_score_test, score)]
    return {
        "shares": {name: share(value) for name, value in found.shares.items()},
        "figures": {name: finite(figure) for name, figure in found.figures.items()},
        "tests": [chi_square_record(test) for test in tests if test],
        "tables": [_table_record(table) for table in found.tables],
        "curves": [_curves_record(curves) for curves in found.curves],
        **verdict_record([] if estimate.converged else [_NO_TESTS]),
        "notes": list(found.notes),
    }


def _table_record(table: CrossTable) -> Record:
    labels = {"row_labels": list(table.row_labels), "column_labels": list(table.column_labels)}
    shares = {
        part: [list(map(share, row)) for row in getattr(table, part)] for part in ("observed", "predicted")
    }
    return {"rows": table.rows, "columns": table.columns, **labels, **shares}


def _curves_record(curves: Curves) -> Record:
    series = {
        name: {"x": x.tolist(), "y": [finite(value) for value in y]} for name, (x, y) in curves.series.items()
    }
    return {
        "title": curves.title,
        "x_label": curves.x_label,
        "y_label": curves.y_label,
        "series": series,
        "scattered": list(curves.scattered),
    }
