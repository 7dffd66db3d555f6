"""The runs of a population: who is in each, and that nobody is in two or left out unsaid."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd

from engines.analysis.groups import Grouping
from engines.analysis.policy.population import Part, Population
from engines.analysis.reforms import with_budget
from engines.errors import InputError, listing, name_rows
from engines.estimation.estimate import Estimate
from engines.findings import Finding, doubt, grave, note
from engines.models.budget_model import Responding
from engines.numerics.arrays import Floats, Ints
from workbench.analyses.groupings import grouping_of
from workbench.analyses.verdict import findings_in
from workbench.data.expressions import located
from workbench.data.values import is_numeric
from workbench.runs import provenance
from workbench.runs.store import Record
from workbench.study.binding import Binding
from workbench.study.fixed_hours import Remainder, load_fixed_hours
from workbench.study.labels import label_record
from workbench.study.study import StudyLike

if TYPE_CHECKING:
    from workbench.analyses.fitted import Fitted

RUN, FIXED = "run", "fixed hours"


@dataclass(frozen=True)
class Member:
    part: Part
    binding: Binding
    frame: pd.DataFrame | None
    findings: Sequence[Finding]

    @property
    def name(self) -> str:
        return self.part.name

    @cached_property
    def source(self) -> str:
        """What tells its data from other data."""
        return str(provenance.inputs_of(self.binding.study, self.frame)["data"]["sha256"])

    @cached_property
    def taken(self) -> Ints:
        """Its rows of the file; with a row per person, both partners'."""
        binding, couples = self.binding, self.binding.study.data.get("couples")
        rows = binding.table.row_numbers[binding.rows]
        if couples is None:
            return rows
        partners = binding.table.entry(f"{couples['person']}_2").rows
        return (
            rows
            if partners is None
            else np.append(rows, 1 + partners[binding.rows][partners[binding.rows] >= 0])
        )


def members_of(fits: Sequence["Fitted"], fixed_hours: StudyLike | None) -> list[Member]:
    members: list[Member] = []
    for number, fit in enumerate(fits, 1):
        name = Path(fit.record["run"]).name if fit.record.get("run") else fit.study.title or f"run {number}"
        name += f" ({number})" * (name in (FIXED, *(member.name for member in members)))
        part = Part(name, with_budget(fit.model), fit.estimate)
        members.append(Member(part, fit.binding, fit.frame, findings_in(fit.record)))
    if fixed_hours is not None:
        with located("fixed hours"):
            members.append(_with_fixed_hours(fixed_hours, members))
    weighted = [member.name for member in members if member.part.model.sample.sampling_weights is not None]
    if 0 < len(weighted) < len(members):
        raise InputError(
            f"Only {listing(weighted)} has data.weights, so its households would outweigh the others'. "
            "Give every run the survey's weights."
        )
    for unit in ("period", "currency"):
        if (
            len(stated := {member.binding.study.units_in_force.get(unit, "") for member in members} - {""})
            > 1
        ):
            raise InputError(
                f"The runs differ in units.{unit}: {listing(sorted(stated))}. Fit them all in one."
            )
    for pair in combinations(members, 2):
        _refuse_overlap(*pair)
    return members


def _with_fixed_hours(source: StudyLike, members: Sequence[Member]) -> Member:
    """Without a subset of its own, it has the rows that no run has."""
    study, has_data = load_fixed_hours(source, members[0].binding.study)
    frame = None if has_data else members[0].frame
    own = provenance.inputs_of(study, frame)["data"]["sha256"]
    taken = [member.taken for member in members if member.source == own and "subset" not in study.data]
    binding = Remainder(study, frame, np.concatenate([np.zeros(0, np.int64), *taken]))
    part = Part(FIXED, cast(Responding, binding.model), Estimate.held((), {}))
    return Member(part, binding, frame, binding.findings)


def _refuse_overlap(one: Member, other: Member) -> None:
    if one.source == other.source:
        shared, remedy = np.intersect1d(one.taken, other.taken), "Give them subsets that do not overlap."
        who = name_rows(shared.tolist())
    elif all("id" in member.binding.study.data for member in (one, other)):
        shared = (
            pd.Index(one.binding.identifiers()[1])
            .intersection(pd.Index(other.binding.identifiers()[1]))
            .to_numpy()
        )
        who = "the ids " + listing(
            [f"{own:.15g}" if isinstance(own, float) else own for own in shared], most=5
        )
        remedy = "Leave them out of one; or, if they are different households, give them different ids."
    else:
        return
    if len(shared):
        raise InputError(f"{one.name} and {other.name} both hold {who}, which would count twice. {remedy}")


def population_of(
    members: Sequence[Member], by: Sequence[str], equivalence: str | None, persons: str | None
) -> Population:
    parts = [member.part for member in members]
    scale = _positive(members, equivalence, "equivalence", "the scale")
    plain = Population(parts, scale, _positive(members, persons, "persons", "a household's size"))
    groupings = [grouping_of(name, _values(members, name), plain.weights) for name in dict.fromkeys(by)]
    if len(members) > 1:
        member = np.repeat(np.arange(len(parts)), [part.model.sample.size for part in parts])
        groupings.insert(0, Grouping(RUN + " name" * (RUN in by), [part.name for part in parts], member))
    return Population(parts, scale, plain.persons, groupings)


def values_in(
    members: Sequence[Member], member: Member, text: str, where: str, as_labels: bool = False
) -> Any:
    return member.binding.values(
        text, where if len(members) == 1 else f"{where}, in {member.name}", as_labels
    )


def _values(members: Sequence[Member], text: str) -> np.ndarray:
    parts = [values_in(members, member, text, "by", as_labels=True) for member in members]
    if len(set(map(is_numeric, parts))) > 1:
        raise InputError(f"by: {text} holds numbers in some runs and text in others. Code it alike in all.")
    return np.concatenate(parts)


def _positive(members: Sequence[Member], text: str | None, where: str, what: str) -> Floats:
    parts = []
    for member in members:
        sample = member.part.model.sample
        values = values_in(members, member, str(text), where) if text else np.ones(sample.size)
        is_valid = (values > 0) & np.isfinite(values) if is_numeric(values) else np.zeros(sample.size, bool)
        sample.refuse(~is_valid, f"{where}: {what} must be a positive number, and is not in {{rows}}.")
        parts.append(values.astype(float))
    return np.concatenate(parts)


def population_record(members: Sequence[Member], population: Population) -> tuple[Record, list[Finding]]:
    """Who is in the population, and the findings on that and on each run."""
    by_source: dict[str, list[Member]] = {}
    for member in members:
        by_source.setdefault(member.source if len(members) > 1 else "", []).append(member)
    findings = [
        f.about(member.name) if len(members) > 1 else f for member in members for f in member.findings
    ]
    rows, left_out = 0, 0
    for same in by_source.values():
        # A table of couples has the fewest rows, and counts households.
        numbers = min((member.binding.table.row_numbers for member in same), key=len)
        absent = numbers[~np.isin(numbers, np.concatenate([member.taken for member in same]))]
        rows, left_out = rows + len(numbers), left_out + len(absent)
        if len(absent):
            place = f"the data of {same[0].name}" if len(by_source) > 1 else "the data"
            findings.append(
                (doubt if len(members) > 1 else note)(
                    "rows-not-covered",
                    f"Of the {len(numbers):,} rows of {place}, no run covers {name_rows(absent.tolist())}. Revenue, "
                    "the deciles and the poverty line are those of the others.",
                    "For a whole population, add their runs, or --fixed-hours for those who cannot respond.",
                )
            )
    parts = [
        {
            "name": member.name,
            "model": member.binding.study.model,
            "rows": span.stop - span.start,
            "households": float(population.weights[span].sum()),
        }
        | ({"labels": label_record(member.binding)} if len(members) > 1 and member.name != FIXED else {})
        for member, span in zip(members, population.spans, strict=True)
    ]
    persons = float(population.weights @ population.persons)
    record = {"parts": parts, "persons": persons, "rows_in_data": rows, "rows_not_covered": left_out}
    return record, [*findings, *_mismatches(members, len(by_source))]


def population_labels(members: Sequence[Member], by: Sequence[str]) -> Record:
    """The first run's; but its person 1 need not be the others'."""
    labels = label_record(members[0].binding, by)
    return labels if len(members) == 1 else labels | {"names": {}, "roles": {}, "is_couple": True}


def _mismatches(members: Sequence[Member], sources: int) -> Iterator[Finding]:
    if sources > 1 and not all("id" in member.binding.study.data for member in members):
        message = (
            "The runs are on different data, so a household that is in two of them would not be noticed."
        )
        yield note("overlap-unchecked", message, "Give every study a data.id.")
    for key in ("period", "currency"):
        if len(stated := {m.binding.study.units_in_force.get(key) for m in members} - {None}) > 1:
            message = (
                f"The runs cannot be added up: their {key} differs ({listing(sorted(map(str, stated)))})."
            )
            yield grave("units", message, f"Fit every run in one {key}.")
    rules = [{k: v for k, v in (m.binding.study.tax or {}).items() if k != "title"} for m in members]
    if others := [member.name for member, own in zip(members, rules, strict=True) if own != rules[0]]:
        yield doubt(
            "different-baselines",
            f"{listing(others)} starts from other tax rules than {members[0].name}, and one reform replaces them "
            "all. Part of its effect may be only that difference.",
            "Fit every run under one tax file; its amounts can depend on the kind of household.",
        )
