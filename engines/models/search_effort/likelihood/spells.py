"""The spells of `search-intensity`, and the checks that they are possible."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from engines.errors import InputError, listing, suggestion
from engines.estimation.parameters import Parameter
from engines.findings import Finding, doubt
from engines.models.search_effort.likelihood.channels import Channels
from engines.models.search_effort.likelihood.thresholds import EMPLOYED, UNEMPLOYED
from engines.models.survival import Durations
from engines.numerics.arrays import Bools, Floats, Ints
from engines.numerics.pool import split
from engines.sample import Sample

EQUATIONS = ("offers_u", "offers_e", "layoff", "cost_u", "cost_e", "turnover")
OMEGA = Parameter("utility.omega")
STATE_NAMES = ("unemployed", "employed")
_REMEDY = "Correct those rows, or leave them out with data.subset."


class Spells:
    """Pairs of anything are indexed by state: the unemployed, then the employed."""

    def __init__(self, sample: Sample, options: Mapping[str, Any]) -> None:
        self.sample, self.options, columns = sample, options, sample.columns
        self.channels = tuple(Channels(s, options[f"channels_{s}"], options["counted"]) for s in "ue")
        self.is_realised: bool = options["thresholds"] == "realised"
        self.employed: Bools = columns["employed"] == 1
        self.in_state = (~self.employed, self.employed)
        self.duration, self.to_job = columns["duration"], columns["to_job"]
        self.elapsed = columns.get("elapsed", np.zeros(sample.size))
        self.other_income = columns.get("income", np.zeros(sample.size))
        self.laid_off = np.where(self.employed, columns["to_unemployment"], 0.0)
        self._check_options()

    @cached_property
    def seen(self) -> tuple[Floats, ...]:
        return tuple(channels.seen(self.sample) for channels in self.channels)

    @property
    def states(self) -> list[int]:
        """Those that occur."""
        return [state for state in (UNEMPLOYED, EMPLOYED) if self.in_state[state].any()]

    def blocks(self, size: int) -> list[Ints]:
        """Each holds one state."""
        return [block for chosen in self.in_state for block in split(np.flatnonzero(chosen), max(size, 1))]

    def durations(self, state: int) -> Durations:
        rows, ended = self.in_state[state], self.to_job + self.laid_off > 0
        return Durations(self.duration[rows], ended[rows], self.elapsed[rows], self.sample.weights[rows])

    def horizon(self, state: int) -> float:
        return float(self.options["horizon"] or self.duration[self.in_state[state]].max())

    def check(self) -> None:
        """Refuse what cannot be."""
        sample, employed, columns = self.sample, self.employed, self.sample.columns
        for bad, message in (
            (
                self.elapsed > self.duration,
                "elapsed exceeds duration in {rows}, but duration is the total length, elapsed time included.",
            ),
            (
                ~employed & (columns["to_unemployment"] == 1),
                "to_unemployment is 1 in {rows}, where the person is unemployed already.",
            ),
            (
                self.to_job + self.laid_off > 1,
                "to_job and to_unemployment are both 1 in {rows}, but a spell has one exit.",
            ),
            (np.isnan(self.laid_off), "to_unemployment is missing for the employed in {rows}."),
            (
                employed & np.isnan(columns["wage"]),
                "wage is missing or zero for the employed in {rows}, but their search depends on it.",
            ),
            (
                ~employed & np.isnan(columns["benefit"]),
                "benefit is missing for the unemployed in {rows}. Write 0 where there is none.",
            ),
            (
                ~employed & np.isnan(self.other_income),
                "income is missing for the unemployed in {rows}. Write 0 where there is none.",
            ),
        ):
            sample.refuse(bad, f"{message} {_REMEDY}")
        for state in (UNEMPLOYED, EMPLOYED):
            self._check_channels(state)

    def findings(self) -> list[Finding]:
        name_rows = self.sample.name_rows
        found = [
            doubt(
                "missing-outcomes",
                f"options.channels_{channels.suffix}: {name} is missing in {name_rows(missing)}. It is taken as "
                "missing at random there, and integrated out.",
                "If a blank means that the channel was not used, write 0.",
            )
            for channels, seen, own in zip(self.channels, self.seen, self.in_state, strict=True)
            for name, column in zip(channels.names, seen.T, strict=True)
            if (missing := own & np.isnan(column)).any()
        ]
        if (stray := ~self.employed & ~np.isnan(self.sample.columns["wage"])).any():
            found.append(
                doubt(
                    "unused-input",
                    f"wage is given for the unemployed in {name_rows(stray)}. It is not used: the model takes "
                    "only the wage of a job that is held.",
                    "Leave it blank there, or check columns.employed.",
                )
            )
        return found

    def _check_channels(self, state: int) -> None:
        channels = self.channels[state]
        for name, seen in zip(channels.names, self.seen[state].T, strict=True):
            where, own = f"options.channels_{channels.suffix}: {name}", self.in_state[state]
            self.sample.refuse(own & (seen < 0), f"{where} is negative in {{rows}}. {_REMEDY}")
            if name not in channels.counted:
                self.sample.refuse(
                    own & (seen > 0) & (seen != 1),
                    f"{where} is neither 0 nor 1 in {{rows}}. If it is an amount, name it in options.counted.",
                )

    def _check_options(self) -> None:
        for channels in self.channels:
            names = [parameter.name for parameter in channels.parameters]
            pairs = len(channels.listed) * (len(channels.listed) - 1) // 2
            if len(set(names)) < len(names) or len(channels.correlations.places) < pairs:
                raise InputError(
                    f"options.channels_{channels.suffix} ({listing(channels.listed)}) gives two parameters the "
                    "same name. List each channel once, or rename a column."
                )
        known = [name for channels in self.channels for name in channels.listed]
        for name in self.options["counted"]:
            if name not in known:
                raise InputError(
                    f"options.counted: '{name}' is in neither channels_u nor channels_e. {suggestion(name, known)}"
                )
