"""What a reader wants first: the verdict, and the main results in a few sentences."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import takewhile

from workbench.report.blocks import Block, Paragraph, Record, decimals_for, fixed, phrase
from workbench.report.words import Words

_VERDICTS = {
    "sound": "sound. No check found a reason to doubt these figures.",
    "doubtful": "doubtful. These figures may mislead, for the reasons below.",
    "unsound": "unsound. These figures are wrong or make no economic sense, for the reasons below.",
    None: "none. The run has not been checked.",
}
# These formats are read by those who want the answer, and the others by those who want the estimates.
ANSWER_FIRST = ("html", "docx", "xlsx")
_MOST_ELASTICITIES = 3


def opened_with_answer(blocks: Sequence[Block], record: Record, format_name: str) -> Sequence[Block]:
    """The report of one analysis, with its verdict and main results below its heading."""
    if format_name not in ANSWER_FIRST or "verdict" not in record or "runs" in record:
        return blocks
    styles = ("heading", "unsound", "warning")
    top = list(takewhile(lambda block: isinstance(block, Paragraph) and block.style in styles, blocks))
    found = main_results("", *(record if key in record else None for key in ("elasticities", "effects")))
    return [*top[:1], *verdict_lines({"": [record]}), *top[1:], *found, *blocks[len(top) :]]


def verdict_lines(records: Mapping[str, list[Record]]) -> list[Block]:
    """For each run, by its label: the gravest verdict among its fit and its analyses."""
    blocks: list[Block] = []
    for label, own in records.items():
        verdicts = {record.get("verdict") for record in own}
        gravest = next(verdict for verdict in ("unsound", None, "doubtful", "sound") if verdict in verdicts)
        blocks.append(Paragraph(f"{label}Verdict: {_VERDICTS[gravest]}", "verdict"))
    return blocks


def main_results(label: str, elasticities: Record | None, reform: Record | None) -> list[Block]:
    found = [
        *(_of_reform(reform) if reform else ()),
        *(_of_elasticities(elasticities) if elasticities else ()),
    ]
    return [Paragraph(phrase("{}{}", label, sentence)) for sentence in found]


def _of_reform(record: Record) -> Iterator[str]:
    words, level = Words(record), record["level"]
    is_pooled = len(record.get("population", {}).get("parts", ())) > 1
    hours = [name for name in record["effects"] if name.rstrip("12") == "hours" and not is_pooled]
    for name in hours:
        change = _band(record["effects"][name], level, words.unit(name), "+")
        yield phrase("The reform changes {} by {}.", words.quantity(name), change)
    for name, what in (("gain", "net income"), ("revenue", "revenue")):
        change = _band(record["effects"][name], level, words.money, "+")
        yield phrase("Per household, it changes {} by {}.", what, change)


def _of_elasticities(record: Record) -> Iterator[str]:
    """For each of the first inputs, the first outcome of the same person."""
    words, said = Words(record), set[str]()
    kind = "average household's " * (record["at"] != "sample") + "compensated " * bool(
        record.get("compensated")
    )
    kind += "elasticity"
    for row in record["elasticities"]:
        name, outcome = row["with_respect_to"], row["outcome"]
        is_own = name[-1] == outcome[-1] or not outcome[-1].isdigit() or (not said and not name[-1].isdigit())
        if is_own and name not in said and len(said) < _MOST_ELASTICITIES and row["estimate"] is not None:
            said.add(name)
            parts = words.quantity(outcome), words.input(name), _band(row, record["level"])
            yield phrase(f"The {kind} of {{}} with respect to {{}} is {{}}.", *parts)


def _band(band: Record, level: float, unit: str = "", sign: str = "") -> str:
    decimals = decimals_for([band["estimate"]], 3, 4)
    estimate, lower, upper = (
        sign * ((band[part] or 0) > 0) + fixed(band[part], decimals, may_vanish=True)
        for part in ("estimate", "lower", "upper")
    )
    ends = "" if None in (band["lower"], band["upper"]) else f" ({100 * level:g}% band {lower} to {upper})"
    return f"{estimate} {unit}".strip() + ends
