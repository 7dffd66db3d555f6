"""The spells as they were observed, and the checks that they can be."""

from dataclasses import dataclass, fields

import numpy as np

from engines.findings import Finding, doubt, note
from engines.numerics.arrays import Bools, Floats, Ints
from engines.sample import Sample

_FEW = 0.05  # of the spells that ended


@dataclass(frozen=True)
class Spells:
    length: Floats  # or the lower end of its interval
    width: Floats  # of that interval; 0 for an exact or running spell
    elapsed: Floats
    ended: Bools
    wage: Floats  # NaN where the job is not used
    hours: Floats  # 0 where they are not used

    @classmethod
    def read(cls, sample: Sample, needs_hours: bool) -> "Spells":
        columns, unknown = sample.columns, np.full(sample.size, np.nan)
        length, ended, hours = columns["duration"], columns["ended"] == 1, np.nan_to_num(columns["hours"])
        is_seen = ended & (columns["wage"] > 0) & ((hours > 0) | (not needs_hours))
        return cls(
            length,
            ended * np.nan_to_num(columns.get("duration_upper", unknown) - length),
            np.nan_to_num(columns.get("elapsed", unknown)),
            ended,
            np.where(is_seen, columns["wage"], np.nan),
            is_seen * hours,
        )

    @property
    def is_seen(self) -> Bools:
        return ~np.isnan(self.wage)

    @property
    def middle(self) -> Floats:
        return self.length + self.width / 2

    def exit_rate(self, weights: Floats) -> float:
        return float(weights @ self.ended / (weights @ (self.middle - self.elapsed)))

    def take(self, rows: Ints) -> "Spells":
        return Spells(*(getattr(self, field.name)[rows] for field in fields(self)))

    def check(self, sample: Sample) -> None:
        """Refuse spells that cannot be."""
        sample.refuse(
            self.elapsed > self.length,
            "elapsed is more than duration in {rows}. The duration is the whole length of the spell, the elapsed "
            "part included, and an interval cannot start before it. Add the two, or correct those rows.",
        )
        sample.refuse(
            self.width < 0,
            "duration_upper is below duration in {rows}. It is the upper end of the whole length, not the width "
            "of the interval. Correct it, or leave it blank where the length is exact.",
        )
        sample.refuse(
            ~self.ended & _has_job(sample),
            "There is a wage or hours in {rows}, where ended is 0. A running spell has no job yet: set ended to "
            "1 there, or leave both blank.",
        )

    def findings(self, sample: Sample) -> list[Finding]:
        found = []
        if (unused := ~self.ended & (sample.columns.get("duration_upper", self.length) > self.length)).any():
            found.append(
                doubt(
                    "unused-input",
                    f"duration_upper is not used in {sample.name_rows(unused)}, where ended is 0: a running "
                    "spell is only known to outlast its duration.",
                    "Leave it blank there, or set ended to 1 if those spells ended.",
                )
            )
        if (partial := ~self.is_seen & _has_job(sample)).any():
            found.append(
                (doubt if partial.sum() > _FEW * self.ended.sum() else note)(
                    "missing-outcomes",
                    f"The job in {sample.name_rows(partial)} lacks its wage or its hours, so it counts as not "
                    "observed.",
                    "The estimates stand if those are missing at random. Compare those jobs with the others.",
                )
            )
        return found

    def summary(self) -> str:
        counts = (self.ended, self.is_seen, self.width > 0, self.elapsed > 0)
        ended, seen, grouped, stock = (int(part.sum()) for part in counts)
        return (
            f"{ended:,} of {len(self.ended):,} spells ended, {seen:,} in an observed job and {grouped:,} within "
            f"an interval; {stock:,} were already running when sampled."
        )

    def log_chances(self, log_hazard: Floats) -> tuple[Floats, Floats]:
        """ln of exp(−θt), θ·exp(−θt) or exp(−θt) − exp(−θt₂), for rows × sweeps × nodes; and its slope in ln θ."""
        length, width, ended = (part[:, None, None] for part in (self.length, self.width, self.ended))
        hazard = np.exp(log_hazard)
        value, slope = ended * log_hazard - hazard * length, ended - hazard * length
        if (grouped := self.width > 0).any():
            x = np.maximum(hazard[grouped] * width[grouped], 1e-290)
            leaves = -np.expm1(-x)
            value[grouped] += np.log(width[grouped] * leaves / x)
            slope[grouped] += x * (1 - leaves) / leaves - 1
        return value, slope


def _has_job(sample: Sample) -> Bools:
    return (sample.columns["wage"] > 0) | (sample.columns["hours"] > 0)
