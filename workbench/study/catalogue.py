"""The samples, studies and tax files that ship with the workbench."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import sample_data
from engines.errors import InputError, suggestion
from workbench.study.toml_files import read_toml

FOLDER = Path(sample_data.__file__).parent
_EDITION_DIGITS = 12


@dataclass(frozen=True)
class ShippedSample:
    name: str
    title: str
    rows: int
    credit: str
    study: str  # the one that the screen offers
    rank: int  # its place in lists
    columns: Mapping[str, str]
    simulated: bool = False
    labels: Mapping[str, str] = field(default_factory=dict)  # short, for tables

    @property
    def path(self) -> Path:
        return FOLDER / "samples" / f"{self.name}.csv"

    @property
    def earlier_editions(self) -> dict[str, Path]:
        """The files that corrections have replaced, by the start of their SHA-256. Saved runs need them."""
        paths = sorted((FOLDER / "samples" / "earlier").glob(f"{self.name}.*.csv"))
        return {path.suffixes[0][1:]: path for path in paths}

    def edition_path(self, edition: str | None) -> Path:
        if edition is None:
            return self.path
        if edition not in self.earlier_editions:
            raise InputError(
                f"data.edition: the sample {self.name} has no earlier edition '{edition}'. Remove the line to "
                "use the present one."
            )
        return self.earlier_editions[edition]

    @property
    def studies(self) -> list[str]:
        """A shipped study's name begins with that of its sample."""
        others = (name for name in shipped("studies") if name.startswith(f"{self.name}-"))
        return list(dict.fromkeys([self.study, *others]))


@cache
def samples() -> dict[str, ShippedSample]:
    found = [ShippedSample(name, **read_toml(path)) for name, path in shipped("samples").items()]
    return {sample.name: sample for sample in sorted(found, key=lambda sample: sample.rank)}


def shipped_sample(name: str) -> ShippedSample:
    if name not in samples():
        raise InputError(f"data.sample: there is no sample '{name}'. {suggestion(name, samples())}")
    return samples()[name]


def earlier_edition(name: str, sha256: str) -> str | None:
    """The edition of a sample that has this hash, if a correction has replaced it."""
    edition = sha256[:_EDITION_DIGITS]
    return edition if edition in shipped_sample(name).earlier_editions else None


def shipped(kind: str) -> dict[str, Path]:
    """The "samples", "studies" or "taxes", by name."""
    return {path.stem: path for path in sorted((FOLDER / kind).glob("*.toml"))}


def find_file(kind: str, reference: str | Path, base: Path) -> Path:
    """A study or tax file by its path, or else by its shipped name."""
    path, known = absolute_path(reference, base), shipped(kind)
    if path.is_file():
        return path
    if str(reference) in known:
        return known[str(reference)]
    noun = {"studies": "study", "taxes": "tax file", "fixed-hours": "file of fixed hours"}[kind]
    raise InputError(
        f"There is no file {path}, and no shipped {noun} of that name. {suggestion(str(reference), known)}"
    )


def absolute_path(reference: str | Path, base: Path) -> Path:
    try:
        path = (base / Path(reference).expanduser()).absolute()
        path.exists()
    except (OSError, RuntimeError, ValueError):
        raise InputError(
            f"'{reference!s:.80}' cannot be used as a path. Check it, and your right to read it."
        ) from None
    return path
