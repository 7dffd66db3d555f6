"""Employment, demand and supply over time, and what they must satisfy."""

from dataclasses import dataclass

import numpy as np

from engines.errors import InputError
from engines.findings import Finding, doubt, grave
from engines.numerics.arrays import Bools, Floats, Ints
from engines.sample import Sample


@dataclass(frozen=True)
class Series:
    """In the order of the sample's rows; `order` puts them in that of time."""

    employment: Floats
    demand: Floats
    supply: Floats
    time: Floats
    order: Ints

    @classmethod
    def of(cls, sample: Sample) -> "Series":
        columns = sample.columns
        if ("vacancies" in columns) == ("demand" in columns):
            raise InputError(
                "[columns]: the rationing model needs employment with vacancies and unemployment, or with demand "
                f"and supply{', but not both pairs' if 'demand' in columns else ''}."
            )
        employment = columns["employment"]
        if "demand" in columns:
            demand, supply = columns["demand"], columns["supply"]
        else:
            demand, supply = employment + columns["vacancies"], employment + columns["unemployment"]
        time = columns.get("date", np.arange(1.0, sample.size + 1))
        return cls(employment, demand, supply, time, np.argsort(time, kind="stable"))

    def check(self, sample: Sample) -> None:
        if sample.clusters is None:
            sample.refuse(
                self._rows_after(self._steps == 0),
                "date repeats an earlier one in {rows}. Give one row for each period; for several regions, name "
                "them in data.cluster.",
            )

    def findings(self, sample: Sample) -> list[Finding]:
        steps, found = self._steps, []
        if sample.clusters is None and len(steps) and (gaps := steps > 1.5 * np.median(steps)).any():
            found.append(
                doubt(
                    "gaps-in-series",
                    f"The dates skip periods before {sample.name_rows(self._rows_after(gaps))}. "
                    "Autocorrelations and Newey–West errors treat the rows as consecutive.",
                    "Fill the gaps, or fit an unbroken span.",
                )
            )
        for role, total in (("vacancies", self.demand), ("unemployment", self.supply)):
            if (
                role in sample.columns
                and not 5e-4 < (share := sample.columns[role].sum() / total.sum()) < 0.6
            ):
                found.append(
                    grave(
                        "units",
                        f"The {role} rate averages {share:.3%}.",
                        f"Check that {role} is a count in the units of employment.",
                    )
                )
        if "demand" in sample.columns and not 0.25 < (ratio := self.demand.sum() / self.supply.sum()) < 4:
            message = f"Demand averages {ratio:.3g} times supply."
            found.append(grave("units", message, "Check that both are counts in the units of employment."))
        return found

    @property
    def _steps(self) -> Floats:
        return np.diff(self.time[self.order])

    def _rows_after(self, steps: Bools) -> Bools:
        return np.isin(np.arange(len(self.order)), self.order[1:][steps])
