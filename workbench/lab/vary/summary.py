"""One figure over all the lines: its curve, its spread, and the choices that move it. It needs no numerics."""

from collections.abc import Iterator, Mapping, Sequence
from statistics import NormalDist, fmean, median

from workbench.runs.store import Record

REFORM = "reform:"
USABLE = ("sound", "doubtful")
STATUSES = (*USABLE, "unsound", "failed")  # from best to worst
_PARTS = ("estimate", "lower", "upper")


def status_of(line: Record, analysis: str | None = None) -> str:
    if not line["converged"]:
        return "failed"
    verdicts = (line["verdict"], line["analyses"].get(analysis, line)["verdict"])
    return str(max(verdicts, key=STATUSES.index))


def figure_names(record: Record, with_parameters: bool = True) -> list[str]:
    """Such as hours2:wage2 for an elasticity, reform:revenue, and a parameter's own name."""
    names: dict[str, None] = {}
    for line in record["specifications"]:
        names |= {name: None for name, _, _ in _responses(line)}
    for line in record["specifications"] if with_parameters or not names else ():
        names |= dict.fromkeys([*line["parameters"], *line["derived"]])
    return list(names)


def first_figure(names: Sequence[str]) -> str | None:
    """The response of the last partner's hours: to the reform, or else to their own wage."""
    usual = (
        f"{REFORM}hours2",
        f"{REFORM}hours1",
        f"{REFORM}hours",
        "hours2:wage2",
        "hours1:wage1",
        "hours:wage",
    )
    slopes = (name for name in names if not name.endswith(".Intercept"))
    return next((name for name in (*usual, *slopes, *names) if name in names), None)


def points_of(record: Record, figure: str) -> list[Record]:
    """Each distinct line: first the usable ones by their estimate, and then those that are kept apart."""
    points = [
        _point(line, figure, record["level"]) for line in record["specifications"] if not line["same_as"]
    ]
    return sorted(
        (point for point in points if point["estimate"] is not None or point["status"] == "failed"),
        key=lambda point: (max(STATUSES.index(point["status"]), 1), point["estimate"] or 0, point["number"]),
    )


def summarise(record: Record, figure: str) -> Record:
    points = points_of(record, figure)
    usable = [point for point in points if point["status"] in USABLE]
    values = [point["estimate"] for point in usable]
    banded = [point for point in usable if point["lower"] is not None and point["upper"] is not None]
    # A combination that is the same model as another stands for that one.
    twins = {line["number"]: line["same_as"] for line in record["specifications"] if line["same_as"]}
    stands_for = {
        tuple(line["choices"][name] for name in record["choices"]): twins.get(first, first)
        for line in (*record["specifications"], *record["skipped"])
        for first in [line["same_as"] or line["number"]]
    }
    effects = {
        name: _effect(place, labels, stands_for, {point["number"]: point for point in points})
        for place, (name, labels) in enumerate(record["choices"].items())
        if len(labels) > 1
    }
    return {
        "figure": figure,
        "lines": len(usable),
        "kept_apart": len(points) - len(usable),
        "least": min(values, default=None),
        "median": median(values) if values else None,
        "most": max(values, default=None),
        "median_band_width": median(p["upper"] - p["lower"] for p in banded) if banded else None,
        "above_zero": sum(point["lower"] > 0 for point in banded),
        "below_zero": sum(point["upper"] < 0 for point in banded),
        "choices": dict(sorted(effects.items(), key=lambda item: _rank(item[1]["moves"]))),
    }


def _effect(
    place: int, labels: Sequence[str], stands_for: Mapping[tuple[str, ...], int], points: Mapping[int, Record]
) -> Record:
    """From sets of lines that differ in this choice alone.

    Means by alternative would not do: where lines are skipped or unsound, they would mix in the other choices.
    """
    sets: dict[tuple[str, ...], dict[str, int]] = {}
    for chosen, number in stands_for.items():
        if number in points:
            sets.setdefault(chosen[:place] + chosen[place + 1 :], {})[chosen[place]] = number
    fitted = {label: {found[label] for found in sets.values() if label in found} for label in labels}
    value = {number: point["estimate"] for number, point in points.items() if point["status"] in USABLE}
    usable = [{label: n for label, n in found.items() if n in value} for found in sets.values()]
    distinct = {frozenset(found.values()) for found in usable}
    spans = [[value[number] for number in each] for each in distinct if len(each) > 1]
    ranges = [max(span) - min(span) for span in spans]
    reference = max(labels, key=lambda label: sum(label in found and len(found) > 1 for found in usable))

    def against_reference(label: str) -> Record:
        pairs = {(found[reference], found[label]) for found in usable if {reference, label} <= found.keys()}
        changes = [value[own] - value[other] for other, own in pairs if own != other]
        return {
            "lines": len(fitted[label] & value.keys()),
            "kept_apart": len(fitted[label] - value.keys()),
            "pairs": len(changes),
            "change": fmean(changes) if changes else None,
            "least": min(changes, default=None),
            "most": max(changes, default=None),
        }

    is_idle = any(len(found) > 1 for found in usable) and not ranges
    return {
        "moves": fmean(ranges) if ranges else 0.0 if is_idle else None,
        "sets": len(ranges),
        "reference": reference,
        "alternatives": {label: against_reference(label) for label in labels},
    }


def _rank(moves: float | None) -> float:
    return 1.0 if moves is None else -moves


def _point(line: Record, figure: str, level: float) -> Record:
    band, analysis = next(((b, a) for name, b, a in _responses(line) if name == figure), (None, None))
    if band is None and (value := line["parameters"].get(figure) or line["derived"].get(figure)):
        band = {"estimate": value["estimate"]}
        if value["std_error"] and value["estimate"] is not None:
            reach = NormalDist().inv_cdf((1 + level) / 2) * value["std_error"]
            band |= {"lower": value["estimate"] - reach, "upper": value["estimate"] + reach}
    about = {"number": line["number"], "choices": line["choices"], "status": status_of(line, analysis)}
    return about | {part: (band or {}).get(part) if line["converged"] else None for part in _PARTS}


def _responses(line: Record) -> Iterator[tuple[str, Record, str]]:
    """Each figure's name, its band, and the analysis that gave it."""
    for name, band in line.get("reform", {}).get("effects", {}).items():
        yield REFORM + name, band, "reform"
    for row in line["elasticities"]:
        yield f"{row['outcome']}:{row['with_respect_to']}", row, "elasticities"
