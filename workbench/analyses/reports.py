"""Saved runs as report blocks: one, or several side by side."""

import json
from collections.abc import Sequence
from pathlib import Path

from engines.errors import InputError
from workbench.analyses.comparison import ratios_among
from workbench.report import comparison_tables
from workbench.report.analysis_tables import elasticity_report
from workbench.report.blocks import Block
from workbench.report.fit_tables import fit_report, histogram_charts
from workbench.runs.store import Record, Run

EXPERIMENT_SUMMARY, EXPERIMENT_FORMAT = "summary.json", 1


def saved_fit(run: Run, data_file: Path | None = None) -> Record:
    """A run's result. Only one that was saved without a verdict needs its data and the engine, to get one."""
    if "verdict" in (record := run.result()):
        return record
    from workbench.analyses.fitted import Fitted

    return Fitted.open(run, data_file=data_file).record


def run_blocks(
    runs: Sequence[Run], records: Sequence[Record], elasticities: Sequence[Record | None] = ()
) -> list[Block]:
    """The whole report. `elasticities` has each run's record, or None where it has none."""
    return [block for blocks in run_sections(runs, records, elasticities).values() for block in blocks]


def run_sections(
    runs: Sequence[Run], records: Sequence[Record], elasticities: Sequence[Record | None] = ()
) -> dict[str, list[Block]]:
    """The report in named parts, none of them empty."""
    fits = dict(zip(labels_of(runs), records, strict=True))
    found = {label: record for label, record in zip(fits, elasticities, strict=False) if record}
    if len(runs) == 1:
        (fit,) = fits.values()
        sections = {
            "Coefficients": fit_report(fit),
            "Histograms": histogram_charts(fit),
            "Elasticities": [block for record in found.values() for block in elasticity_report(record)],
        }
    else:
        likelihoods = {label: _has_plain_likelihood(run) for label, run in zip(fits, runs, strict=True)}
        sections = {
            "Runs": comparison_tables.comparison_headline(fits, [run.folder.name for run in runs]),
            "Coefficients": comparison_tables.coefficient_comparison(fits),
            "Fit": comparison_tables.fit_statistics(fits, likelihoods, ratio_tests(runs)),
            "Derived": comparison_tables.coefficient_comparison(fits, "derived"),
            "Histograms": comparison_tables.histogram_comparison(fits),
            "Elasticities": comparison_tables.elasticity_comparison(found) if found else [],
        }
    return {name: blocks for name, blocks in sections.items() if blocks}


def labels_of(runs: Sequence[Run]) -> list[str]:
    return [f"({number})" for number in range(1, len(runs) + 1)]


def ratio_tests(runs: Sequence[Run]) -> Record:
    fits = ((run.study(), run.result(), run.about()) for run in runs)
    return ratios_among(dict(zip(labels_of(runs), fits, strict=True)))


def saved_experiment(folder: Path) -> Record | None:
    """The record of the finished Monte Carlo experiment in a folder, if that is what it holds."""
    if not (folder / EXPERIMENT_SUMMARY).is_file():
        return None
    try:
        record = dict(json.loads((folder / EXPERIMENT_SUMMARY).read_text(encoding="utf-8")))
    except (OSError, ValueError, TypeError):
        record = {}
    if record.get("format") != EXPERIMENT_FORMAT or not {"estimators", "distributions"} <= record.keys():
        raise InputError(
            f"{folder / EXPERIMENT_SUMMARY} is damaged. Repeat its `workbench montecarlo` command."
        )
    return record


def _has_plain_likelihood(run: Run) -> bool:
    study = run.study()
    estimator = study.declaration.estimator(run.result()["estimator"])
    is_own = "applied_from" not in run.result()
    return is_own and estimator.maximises_likelihood and not {"weights", "cluster"} & study.data.keys()
