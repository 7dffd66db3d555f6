"""Saving a simulated sample, without touching any real file."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pandas as pd

from engines.errors import InputError, listing
from engines.estimation.progress import Monitor
from workbench.analyses.verdict import verdict_record
from workbench.data.readers import read_table
from workbench.data.source import PARQUET_SUFFIXES, Reading
from workbench.files import replacing
from workbench.lab.simulated_data import MARK, TITLE, simulated_data
from workbench.lab.truth import Truth
from workbench.runs.store import Record
from workbench.study.study import write_study
from workbench.study.toml_files import read_toml

_DELIMITERS = {".csv": ",", ".tsv": "\t", ".txt": "\t"}


def write_simulated(
    truth: Truth, out: Path, rows: int | None, seed: int, monitor: Monitor, is_changed: bool = False
) -> Record:
    """The file is private to its owner, as its covariates are the real ones.

    A study is written beside it unless the original, which may have been changed on the way, will do.
    """
    out, study, reading = out.absolute(), truth.study, truth.study.reading
    suffix = out.suffix.lower()
    if suffix not in (*_DELIMITERS, *PARQUET_SUFFIXES):
        raise InputError(f"{out.name}: simulated data is written as {listing([*_DELIMITERS, '.parquet'])}.")
    inputs = [path.resolve() for path in (study.data_path, *study.joined_paths)]
    if out.exists() and (out.resolve() in inputs or not _is_simulated(out, reading)):
        raise InputError(
            f"{out} exists, and is no earlier simulation. It will not be touched: name another file."
        )
    data = simulated_data(truth, rows, seed, monitor)
    suits_study = data.suits_study and (reading.header_row or 1) == 1
    dialect = {key: study.data[key] for key in ("delimiter", "decimal", "encoding") if key in study.data}
    companion = None
    if is_changed or not suits_study or study.start or data.study.fixed != study.fixed:
        companion = out.with_name(f"{out.stem}-study.toml")
        if companion.exists() and not str(read_toml(companion).get("title")).startswith(TITLE):
            raise InputError(f"{companion} exists, and will not be touched. Name another file for the data.")
    _write_table(data.frame, out, dialect)
    if companion:
        fitting = replace(data.study, data={"file": out.name, **dialect, **data.study.data})
        write_study(fitting, companion, out.with_name(f"{out.stem}-study-tax.toml"))
    return {
        "file": str(out),
        "study": companion and str(companion),
        "suits_study": suits_study,
        "model": study.model,
        "rows": len(data.frame),
        "seed": seed,
        "simulated_columns": data.outcomes,
        "truth": dict(truth.values),
        "held": list(truth.held),
        **verdict_record(truth.findings),
        "notes": [
            *truth.described(),
            f"What the model takes as given is copied from {truth.covariates}, and is as confidential as that.",
        ],
    }


def _is_simulated(path: Path, reading: Reading) -> bool:
    with suppress(InputError):
        plain = Reading(reading.encoding, reading.delimiter, reading.decimal)
        return bool((read_table(path, plain, [MARK]).numbers(MARK) == 1).all())
    return False


def _write_table(frame: pd.DataFrame, path: Path, dialect: Mapping[str, str]) -> None:
    """In the study's own dialect, so that the study can read it."""
    decimal = dialect.get("decimal", ".")
    with replacing(path, private=True) as partial:
        if path.suffix.lower() in PARQUET_SUFFIXES:
            frame.to_parquet(partial, index=False)
        else:
            delimiter = dialect.get("delimiter", ";" if decimal == "," else _DELIMITERS[path.suffix.lower()])
            frame.to_csv(
                partial, index=False, sep=delimiter, decimal=decimal, encoding=dialect.get("encoding")
            )
