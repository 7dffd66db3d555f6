"""Numbers that probably stand for a missing value. They are pointed out, and never recoded unasked."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from engines.numerics.arrays import Floats, Ints
from workbench.data.stored import StoredColumn
from workbench.data.values import is_numeric

_NO_ANSWER = re.compile(
    r"refus(?:ed|al)(?: to \w+)?|refus|(?:do ?n[o' ]?t|does ?n[o' ]?t) know|not known|unknown|dk"
    r"|no (?:answer|response|reply)"
    r"|non-? ?response|item non-? ?response|missing(?: values?| data)?"
    r"|not (?:stated|reported|answered|ascertained|available|recorded)|prefer not to \w+|invalid|blank"
    r"|keine angabe|weiss nicht|verweigert|nicht valide|no sabe|no contesta|no consta|ns|nc|nr|ne sait pas|nsp"
    r"|non reponse|weet niet|onbekend|weigert|non sa|non risponde|nao sabe|ignorado"
)
_NOT_ASKED = re.compile(
    r"niu|n\.i\.u|not in universe|n\.?a|iap|(?:not |in)applicable|does not apply|not asked|(?:in)?valid skip"
    r"|non-?interview|proxy|trifft nicht zu|no (?:aplica|procede)|sans objet|nvt|niet van toepassing"
)
# 99, 997, 9998, 999.99 and 99999998; and 77, 888 and the like.
_NINES = re.compile(r"9+[4-9]|9{2,}\d|9+\.9[4-9]?|9+\.9{2,}\d")
_REPEATED = re.compile(r"([5-8])\1+")
_MOST_CODES = 10
_FAR = 20  # times the next value, for a number whose digits are not those of a code
_SAMPLED = 8192  # rows; so many cannot miss a heap that holds one row in 400


@dataclass(frozen=True)
class Suspect:
    codes: tuple[float, ...]
    evidence: str  # ends the sentence "it holds these codes, …"
    is_certain: bool = True


def suspected_codes(column: StoredColumn) -> list[Suspect]:
    if not is_numeric(column.values) or column.metadata.calendar:
        return []
    declared = column.listed(column.origin.reading.not_missing)
    if not (declared or column.value_labels) and _is_plainly_continuous(column.values):
        return []
    real = column.holding(declared)
    values, counts = np.unique(column.values[np.isfinite(column.values) & ~real], return_counts=True)
    labels = column.value_labels
    labelled = [code for code in labels if _means_missing(labels[code], code) and code in values]
    suspects = []
    if labelled:
        words = ", ".join(f"'{labels[code]:.40}'" for code in sorted(labelled)[:4])
        suspects.append(Suspect(tuple(sorted(labelled)), f"labelled {words}"))
    # A column may have codes of two lengths, such as 99 and 999.
    for test in (_low_codes, _high_codes, _high_codes, _heap):
        rest = ~np.isin(values, [code for suspect in suspects for code in suspect.codes])
        suspect = test(values[rest], counts[rest]) if rest.sum() > 1 else None
        if suspect and not all(_is_top_code(labels.get(code, "")) for code in suspect.codes):
            suspects.append(suspect)
    return suspects


def _is_plainly_continuous(values: Floats) -> bool:
    """Whether a long column's ends and a sample of it rule out every test below, which would have to sort it."""
    if len(values) < 2 * _SAMPLED:
        return False
    drawn = values[_sampled_rows(len(values))]
    sample = np.unique(drawn := drawn[~np.isnan(drawn)])
    if len(drawn) < _SAMPLED / 2 or len(sample) < 100:
        return False
    if (ends := sample[sample >= 997] % 1000).size and np.isin(ends, (997, 998, 999)).any():
        return False
    lowest, highest = np.fmin.reduce(values), np.fmax.reduce(values)
    return all(
        end <= 0 or (end < _FAR * near and end not in range(11) and not _looks_coded(end))
        for end, near in ((float(highest), sample[-2]), (-float(lowest), -sample[1]))
    )


@lru_cache(1)
def _sampled_rows(count: int) -> Ints:
    return np.sort(np.random.default_rng(0).integers(count, size=_SAMPLED))


def _means_missing(label: str, code: float) -> bool:
    """Some whole part of the label must say so: "Refused job offer" is an answer. 0 for "not asked" is often true."""
    plain = (
        unicodedata.normalize("NFKD", label.casefold().replace("’", "'")).encode("ascii", "ignore").decode()
    )
    plain = re.sub(r"^\W*\d+\W+", "", plain).replace("n/a", "na")
    parts = [part.strip(" .") for part in re.split(r"[/,;:()\[\]]| - | or ", plain)]
    return any(_NO_ANSWER.fullmatch(part) or (code != 0 and _NOT_ASKED.fullmatch(part)) for part in parts)


def _is_top_code(label: str) -> bool:
    return bool(
        re.search(r"top.?cod|\d\s*\+|or (?:more|over|older|above)|and (?:over|older|above)", label.lower())
    )


def _is_nines(value: float) -> bool:
    """Single precision may have changed its last digits."""
    digits = f"{value:.0f}" if value % 1 == 0 else f"{value:.7g}"
    return bool(_NINES.fullmatch(digits) or _NINES.fullmatch(f"{value:.15g}"))


def _looks_coded(value: float) -> bool:
    return _is_nines(value) or bool(_REPEATED.fullmatch(f"{value:.15g}"))


def _low_codes(values: Floats, counts: Ints) -> Suspect | None:
    """Negative codes in a column that is otherwise not negative, or far below its other values."""
    codes = values[values < 0][: _MOST_CODES + 1].tolist()
    if not codes or values[-1] < 0:
        return None
    if len(codes) > _MOST_CODES or not all(code in range(-10, 0) or _looks_coded(-code) for code in codes):
        return _apart(-values[::-1], counts[::-1], sign=-1)
    if _is_signed_count(values, counts, len(codes)):
        return None
    may_be_scale = values.tolist() in ([-1, 0, 1], [-2, -1, 1, 2])
    return Suspect(tuple(codes), "and no other negative value", not may_be_scale)


def _is_signed_count(values: Floats, counts: Ints, negatives: int) -> bool:
    """Whether small negative numbers belong with the rest, as in a change, a scale or age − schooling − 6."""
    below, depth, height = counts[:negatives], -values[0], values[-1]
    if (values % 1 != 0).any() or depth > 10:
        return False
    if values.tolist() in ([-1, 0], [-1, 1]) or (height == depth and 3 <= depth < 7):
        return True
    if np.array_equal(values, -values[::-1]) and 0 in values and depth > 1:
        return True
    if not np.array_equal(values[: negatives + 2], np.arange(-negatives, 2)):
        is_spread = below.sum() >= counts.sum() / 4 and below.max() <= 0.4 * below.sum()
        return bool(is_spread and depth / 2 <= height <= 2 * depth)
    minus_one, zero, one = counts[negatives - 1 : negatives + 2]
    if depth - 1 <= height <= 2 * depth + 1 and height >= min(depth, 2):
        return bool(negatives > 2 or minus_one > one / (10 if height == depth else 2))
    thins_out = (counts[:negatives] <= 1.5 * counts[1 : negatives + 1] + 3).all() and zero <= 1.5 * one + 3
    return bool(thins_out and (height > 15 or minus_one > zero / 2))


def _high_codes(values: Floats, counts: Ints) -> Suspect | None:
    answers, codes = values[values < 7][:3].tolist(), values[values >= 7][:4].tolist()
    if answers in ([0, 1], [1, 2]) and {8, 9} & set(codes) and set(codes) <= {7, 8, 9}:
        return Suspect(tuple(codes), f"beside only {answers[0]:.0f} and {answers[1]:.0f}")
    return _apart(values, counts)


def _apart(values: Floats, counts: Ints, sign: int = 1) -> Suspect | None:
    """The highest values, where a gap parts them from the rest. A top-code or an age of 99 has others near it."""
    found = None
    for size in range(1, min(_MOST_CODES, len(values) - 2) + 1):
        codes, highest, rows = values[-size:], values[-size - 1], int(counts[-size:].sum())
        if size > 1 and not (all(map(_looks_coded, codes)) and codes[0] > codes[-1] / 2):
            break
        reach = max(
            highest, -values[0] / 3
        )  # the other values may reach further the other way, as profits do
        likely, certain = _telling_ratios(codes.tolist(), rows, len(values))
        ratio = codes[0] / reach if reach > 0 else 0
        if ratio >= certain or (ratio >= likely and not (found and found.is_certain)):
            end = f"{'at most' if sign > 0 else 'at least'} {sign * highest + 0.0:,.7g}"
            listed = tuple(sorted((sign * codes).tolist()))
            found = Suspect(listed, f"far from its other values ({end})", bool(ratio >= certain))
    return found


def _telling_ratios(codes: list[float], rows: int, distinct: int) -> tuple[float, float]:
    """How many times the highest other value the codes must be, to be likely and to be certain.

    The less likely their digits are to arise by chance, the smaller the gap that they need.
    """
    is_heap = rows >= 3 or len(codes) > 1
    digits = sum(map(str.isdigit, f"{codes[-1]:.15g}"))
    if not all(map(_looks_coded, codes)):
        return (_FAR, _FAR) if is_heap and distinct > 10 else (np.inf, np.inf)
    if not any(map(_is_nines, codes)) or codes[-1] < 97:
        return (3, 3) if is_heap or digits > 2 else (np.inf, np.inf)
    if not is_heap:
        return (1.5 if digits > 3 else 3), 3
    if digits == 2:
        return 1.5, (2 if len(codes) > 1 else 3)
    return (1.1, 1.1) if digits > 4 or len(codes) > 1 else (1.5, 2)


def _heap(values: Floats, counts: Ints) -> Suspect | None:
    """A code such as 9999 among true incomes, where it is far commoner than the values around it."""
    is_common = (counts >= max(5, counts.sum() / 200)) & (values < values[-1])
    candidates = [
        value for value in values[is_common].tolist() if re.fullmatch(r"9{2,}[789]", f"{value:.15g}")
    ]
    others, codes = ~np.isin(values, candidates), []
    for code in candidates:
        near = counts[others & (np.abs(values / code - 1) < 0.2)]
        if len(near) and counts[values == code][0] > 5 * near.max():
            codes.append(code)
    return Suspect(tuple(codes), "far more often than the values around it", False) if codes else None
