"""A study's [vary] table: its choices, and the study that each combination of them makes."""

import copy
import json
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any

from engines.errors import InputError, counted
from workbench.study.changes import apply_change, names_a_file
from workbench.study.study import Study, parse_study
from workbench.study.vary_table import checked_vary

MOST_COMBINATIONS = 4096


@dataclass(frozen=True)
class Combination:
    """Numbered from 1, in the order of the table. One that is skipped has a `reason` and no `study`."""

    number: int
    choices: Mapping[str, str]  # the label of each alternative
    settings: Mapping[str, Any]  # by the keys of --set
    study: Study | None
    reason: str = ""
    same_as: int | None = None

    def record(self) -> dict[str, Any]:
        return {"number": self.number, "settings": dict(self.settings), "choices": dict(self.choices)}


def ready_choices(study: Study) -> dict[str, Any]:
    """The [vary] table that the model offers for this study; empty if it has none."""
    offer = study.declaration.ready_choices
    return offer(study.columns, study.equations, _options(study)) if offer else {}


def with_choices(study: Study, ready: bool = False) -> Study:
    """The study with its own choices, or with the model's ready ones if it has none or they are asked for."""
    if study.vary and not ready:
        return study
    if offered := ready_choices(study):
        return replace(study, vary=offered)
    raise InputError(
        f"The {study.model} model has no ready set of choices. List your own in the study, under [vary], such as "
        f"estimator = {json.dumps([estimator.name for estimator in study.declaration.estimators[:2]])}."
    )


def alternatives(study: Study) -> dict[str, dict[str, dict[str, Any]]]:
    """For each choice, the settings of each alternative, by its label."""
    found: dict[str, dict[str, dict[str, Any]]] = {}
    owners: dict[str, str] = {}
    for name, given in checked_vary(study.vary).items():
        if isinstance(given, Mapping):
            found[name] = dict(given)
        else:
            found[name] = {label_of(_as_written(name, value, study)): {name: value} for value in given}
            if len(found[name]) < len(given):
                raise InputError(f"[vary]: {name} lists a value twice. Remove one.")
        for key in (key for settings in found[name].values() for key in settings):
            if owners.setdefault(key, name) != name:
                raise InputError(f"[vary]: both {owners[key]} and {name} set {key}. Leave it to one of them.")
    if (count := math.prod(map(len, found.values()))) > MOST_COMBINATIONS:
        raise InputError(
            f"[vary] makes {count:,} combinations, and the limit is {MOST_COMBINATIONS:,}. Drop some values, or "
            "give keys that belong together as one choice."
        )
    return found


def combinations(study: Study) -> list[Combination]:
    """All of them. An alternative that is refused beside every other is a mistake, and raises."""
    offered, found = alternatives(study), list(_combined(study))
    possible = {pair for each in found if each.study or each.same_as for pair in each.choices.items()}
    for name, labels in offered.items():
        for label in labels:
            if (name, label) not in possible:
                reason = next(each.reason for each in found if each.choices[name] == label)
                raise InputError(
                    f"[vary]: {reason}" if not possible else f"[vary], {name} = {label}: {reason}"
                )
    return found


def line_study(found: Sequence[Combination], number: int) -> Study:
    """The ordinary study of one line."""
    if not 1 <= number <= len(found):
        raise InputError(
            f"There is no line {number}. The choices make {counted(len(found), 'line')}, from 1."
        )
    line = found[(found[number - 1].same_as or number) - 1]
    if line.study is None:
        raise InputError(f"Line {number} is skipped. {line.reason}")
    about = ", ".join(f"{name} = {label}" for name, label in line.choices.items())
    return replace(line.study, title=f"{line.study.title or line.study.model} (line {line.number}: {about})")


def label_of(value: Any) -> str:
    if value == "":
        return "(none)"
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str)


def _combined(study: Study) -> Iterator[Combination]:
    offered, base, first = alternatives(study), replace(study, vary={}).as_dict(), dict[str, int]()
    for number, labels in enumerate(product(*offered.values()), 1):
        choices = dict(zip(offered, labels, strict=True))
        settings = {key: value for name in offered for key, value in offered[name][choices[name]].items()}
        line = Combination(number, choices, {k: _as_written(k, v, study) for k, v in settings.items()}, None)
        try:
            made = _changed(base, settings)
        except InputError as error:
            yield replace(line, reason=str(error))
            continue
        twin = first.setdefault(_identity(made), number)
        if twin == number:
            yield replace(line, study=made)
        else:
            yield replace(line, reason=f"It is the same model as line {twin}.", same_as=twin)


def _changed(base: Mapping[str, Any], settings: Mapping[str, Any]) -> Study:
    entries = {key: value if callable(value) else copy.deepcopy(value) for key, value in base.items()}
    for key, value in copy.deepcopy(dict(settings)).items():
        if key == "tax" and isinstance(value, Mapping):
            entries.pop("budget", None)
            entries["tax"] = value
        else:
            apply_change(entries, f"{key}=", value)
    return parse_study(entries, Path.cwd())


def _identity(study: Study) -> str:
    """Equal for studies that differ only in a default written out, or in an option that nothing reads."""
    declaration, options = study.declaration, _options(study)
    equations = {e.name: study.equations.get(e.name, e.default_under(options)) for e in declaration.equations}
    unused = declaration.unused_options(equations, options) if declaration.unused_options else ()
    used = {name: value for name, value in options.items() if name not in unused}
    entries = study.as_dict() | {"title": "", "equations": equations, "options": used}
    # The order of [variables] matters, as each may read the earlier ones.
    return json.dumps([entries, list(study.variables)], sort_keys=True, default=repr)


def _options(study: Study) -> dict[str, Any]:
    return study.declaration.complete_options(study.options)


def _as_written(key: str, value: Any, study: Study) -> Any:
    """A path from the study's own folder, where it lies in that."""
    if (
        names_a_file(key)
        and isinstance(value, str)
        and study.folder
        and Path(value).is_relative_to(study.folder)
    ):
        return Path(value).relative_to(study.folder).as_posix()
    return value
