"""Dates in their usual spellings, as years with a fraction."""

import re

import numpy as np
import pandas as pd

from engines.errors import InputError
from engines.numerics.arrays import Floats

_YEAR_FIRST = ("ISO8601", "%Y %m %d", "%Y %m", "%Ym%m", "%Y m%m", "%Y%m", "%Y %b", "%Y %B", "%Y")
_NAMED_MONTH = tuple(
    layout.replace("%b", month).replace("%Y", year)
    for year in ("%Y", "%y")
    for month in ("%b", "%B")
    for layout in ("%b %Y", "%b%Y", "%d %b %Y", "%d%b%Y", "%b %d %Y")
)
_YEAR_LAST = ("%m %Y", "%m %d %Y", "%d %m %Y", "%m %d %y", "%d %m %y")


def as_years(values: np.ndarray) -> Floats:
    """A month counts as a twelfth of a year. Numbers stay as they are, unless they read as 200103 or 20010315."""
    known = ~pd.isna(values)
    if values.dtype != object:
        whole = values[known]
        is_packed = (whole % 1 == 0).all() and any(
            ((whole >= 15 * 10**n) & (whole < 22 * 10**n)).all() for n in (4, 6)
        )
        if not (known.any() and is_packed):
            return values
        cells = pd.Series([re.sub(r"(....)(..)(.*)", r"\1 \2 \3", f"{value:.0f}").strip() for value in whole])
    else:
        cells = pd.Series(values[known], dtype=str)
    dates, years = _dates(cells), np.full(len(values), np.nan)
    years[known] = dates.dt.year + (dates.dt.month - 1 + (dates.dt.day - 1) / dates.dt.days_in_month) / 12
    return years


def _dates(cells: pd.Series) -> pd.Series:
    text = cells.str.replace(r"[ T]0?0:00(:00(\.0+)?)?$", "", regex=True)
    text = text.str.replace(r"^[Qq]([1-4])\W*(\d{4})$", r"\2q\1", regex=True)
    text = text.str.replace(
        r"^(\d{4})\W*[Qq]([1-4])$", lambda match: f"{match[1]} {3 * int(match[2]) - 2}", regex=True
    )
    spaced = text.str.replace(r"[-/.:,\s]+", " ", regex=True)
    readings = {
        layout: pd.to_datetime(
            text if layout == "ISO8601" else spaced, format=layout, errors="coerce", utc=True
        )
        for layout in (*_YEAR_FIRST, *_NAMED_MONTH, *_YEAR_LAST)
    }
    whole = [layout for layout, dates in readings.items() if dates.notna().all()]
    if not whole:
        stray = cells[max(readings.values(), key=pd.Series.count).isna()].iloc[0]
        raise InputError(
            f"'{stray:.40}' is not a date, or not written like the others. Write dates as 2001-03-15."
        )
    if whole[0] not in _YEAR_LAST:
        return readings[whole[0]]
    # Both 01/02/2001 and 02/01/2001 can be the first of a month. A series keeps its day while the month moves.
    return min((readings[layout] for layout in whole), key=lambda dates: dates.dt.day.nunique())
