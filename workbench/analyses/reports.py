"""Fits and their analyses as one report: of one run, or of several side by side."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import cast

from engines.errors import InputError
from workbench.analyses.comparison import Fit, ratios_among
from workbench.analyses.verdict import as_of_today
from workbench.report import comparison_tables
from workbench.report.analysis_tables import elasticity_report
from workbench.report.blocks import Block, Paragraph, messages, notes, with_names
from workbench.report.fit_tables import chi_square_table, headline, histogram_charts, value_tables
from workbench.report.journal_tables import journal_tables
from workbench.report.layout import Layout, equations_of
from workbench.report.reform_tables import reform_report
from workbench.report.summary import ANSWER_FIRST, main_results, verdict_lines
from workbench.report.words import Words
from workbench.runs.store import Record, Run

EXPERIMENT_SUMMARY, EXPERIMENT_FORMAT = "summary.json", 1
_PARTS = {
    "Coefficients": "estimates",
    "Fit": "fit",
    "Derived": "estimates",
    "Histograms": "fit",
    "Elasticities": "elasticities",
    "Reform": "reform",
}
_ANSWER_ORDER = {
    "Reform": "",
    "Elasticities": "",
    "Histograms": "Observed and predicted",
    "Fit": "Tests and notes",
    "Derived": "Derived values",
    "Coefficients": "Coefficients",
}


@dataclass(frozen=True)
class Document:
    """`elasticities` and `reforms` have each fit's record, or None where it has none."""

    fits: Sequence[Fit]
    names: Sequence[str]
    elasticities: Sequence[Record | None] = ()
    reforms: Sequence[Record | None] = ()
    warnings: Sequence[str] = ()

    @classmethod
    def of_runs(cls, runs: Sequence[Run], records: Sequence[Record]) -> "Document":
        fits = [(run.study(), record, run.about()) for run, record in zip(runs, records, strict=True)]
        return cls(fits, [run.folder.name for run in runs])

    @property
    def records(self) -> dict[str, Record]:
        return {label: fit[1] for label, fit in zip(labels_of(self.fits), self.fits, strict=True)}

    def ratio_tests(self) -> Record:
        return ratios_among(dict(zip(labels_of(self.fits), self.fits, strict=True)))

    def blocks(self, format_name: str, layout: Layout) -> list[Block]:
        is_journal, is_answer_first = layout.is_journal(format_name), format_name in ANSWER_FIRST
        sections = self.sections(layout, is_journal)
        heading, *opening = sections.pop("Runs")
        opening = [*messages({"warnings": self.warnings}), *opening]
        sections = {
            name: part for name, part in sections.items() if _PARTS[name] in (layout.only or _PARTS.values())
        }
        if not sections:
            raise InputError(f"This report has no {' or '.join(layout.only)}. Ask for that too.")
        if is_journal and tuple(layout.only) == ("estimates",):  # for a paper, which has its own headings
            said = [block for block in opening if isinstance(block, Paragraph) and block.style != "plain"]
            blocks = [*said, *(block for part in sections.values() for block in part)]
        elif is_answer_first:
            if len(self.fits) == 1:  # the verdict covers the analyses too, so the fit's own says whose it is
                study, fit, _ = self.fits[0]
                title, line = cast("list[Paragraph]", headline(fit))
                facts = Paragraph(f"The fit, {title.text}: {line.text}")
                heading = Paragraph(study.title or title.text, "heading")
                opening = [facts if block == line else block for block in opening]
            blocks = [heading, *self._answer(opening, sections)]
        else:
            blocks = [heading, *opening, *(block for part in sections.values() for block in part)]
        return with_names(blocks) if layout.names else blocks

    def sections(self, layout: Layout, is_journal: bool = False) -> dict[str, list[Block]]:
        """The report in named parts, none of them empty. "Runs" says what was fitted, with every warning."""
        fits = self.records
        shown = dict(zip(fits, layout.chosen(list(fits.values())), strict=True))
        found = {label: record for label, record in zip(fits, self.elasticities, strict=False) if record}
        if len(fits) == 1:
            (fit,), (chosen,) = fits.values(), shown.values()
            sections = {
                "Runs": headline(fit) + messages(fit),
                "Coefficients": value_tables(chosen, "parameters", layout.caption),
                "Derived": value_tables(chosen, "derived"),
                "Fit": chi_square_table(fit["tests"], Words(fit)) + notes(fit),
                "Histograms": histogram_charts(fit),
                "Elasticities": [block for record in found.values() for block in elasticity_report(record)],
            }
        else:
            likelihoods = dict(zip(fits, map(_has_plain_likelihood, self.fits), strict=True))
            sections = {
                "Runs": comparison_tables.comparison_headline(fits, self.names),
                "Coefficients": comparison_tables.coefficient_comparison(shown, caption=layout.caption),
                "Fit": comparison_tables.fit_statistics(fits, likelihoods, self.ratio_tests()),
                "Derived": comparison_tables.coefficient_comparison(shown, "derived"),
                "Histograms": comparison_tables.histogram_comparison(fits),
                "Elasticities": comparison_tables.elasticity_comparison(found) if found else [],
            }
        if is_journal:
            kept = equations_of(shown.values())
            estimated = equations_of({**fit, "derived": {}} for fit in fits.values())
            left_out = [words for name, words in estimated.items() if name not in kept]
            tables = journal_tables(shown, layout.stars, layout.caption, left_out)
            sections |= {"Coefficients": tables[:1], "Derived": tables[1:]}
        sections["Reform"] = [
            Paragraph(prefix + block.text, "heading")
            if isinstance(block, Paragraph) and block.style == "heading"
            else block
            for prefix, reform in zip(self._prefixes, self.reforms, strict=False)
            if reform
            for block in reform_report(reform)
        ]
        return {name: blocks for name, blocks in sections.items() if blocks}

    @property
    def _prefixes(self) -> list[str]:
        return [f"{label}: " * (len(self.fits) > 1) for label in labels_of(self.fits)]

    def _answer(self, opening: Sequence[Block], sections: dict[str, list[Block]]) -> list[Block]:
        """The verdict and the result first, and the coefficients last."""
        nothing = [None] * len(self.fits)
        elasticities = self.elasticities if "Elasticities" in sections else nothing
        reforms = self.reforms if "Reform" in sections else nothing
        runs = list(zip(self._prefixes, self.records.values(), elasticities, reforms, strict=True))
        blocks = [*verdict_lines({prefix: list(filter(None, own)) for prefix, *own in runs}), *opening]
        for prefix, fit, *analyses in runs:
            own = (block for record in filter(None, analyses) for block in messages(record))
            blocks += [replace(b, text=prefix + b.text) for b in dict.fromkeys(own) if b not in messages(fit)]
        blocks += [
            block for prefix, _, found, reform in runs for block in main_results(prefix, found, reform)
        ]
        said = [block for block in blocks if isinstance(block, Paragraph)]
        for name, heading in _ANSWER_ORDER.items():
            if name in sections:
                blocks += [Paragraph(heading, "heading")] * bool(heading)
                blocks += [block for block in sections[name] if block not in said]
        return blocks


def labels_of(runs: Sequence[object]) -> list[str]:
    return [f"({number})" for number in range(1, len(runs) + 1)]


def _has_plain_likelihood(fit: Fit) -> bool:
    study, record, _ = fit
    estimator = study.declaration.estimator(record["estimator"])
    return estimator.maximises_likelihood and not {"weights", "cluster"} & study.data.keys()


def saved_fit(run: Run, data_file: Path | None = None) -> Record:
    """A run's result. Only one that was saved without a verdict needs its data and the engine, to get one."""
    if "verdict" in (record := run.result()):
        return as_of_today(record)
    from workbench.analyses.fitted import Fitted

    return Fitted.open(run, data_file=data_file).record


def saved_experiment(folder: Path) -> Record | None:
    """The record of the finished experiment or specifications in a folder, if that is what it holds."""
    if not (folder / EXPERIMENT_SUMMARY).is_file():
        return None
    try:
        record = dict(json.loads((folder / EXPERIMENT_SUMMARY).read_text(encoding="utf-8")))
    except (OSError, ValueError, TypeError):
        record = {}
    is_whole = {"estimators", "distributions"} <= record.keys() or {
        "specifications",
        "summary",
    } <= record.keys()
    if record.get("format") != EXPERIMENT_FORMAT or not is_whole:
        raise InputError(
            f"{folder / EXPERIMENT_SUMMARY} is damaged. Repeat its `workbench montecarlo` or `vary` command."
        )
    return record
