"""Any text as ASCII LaTeX that prints it, with no package or font beyond a basic installation."""

import re
import unicodedata

from workbench.report.tabulation import one_line

_MATHS = {
    "−": "-", "×": r"\times", "↑": r"\uparrow", "↓": r"\downarrow",
    "÷": r"\div", "·": r"\cdot", "±": r"\pm", "≤": r"\leq", "≥": r"\geq", "≠": r"\neq",
    "≈": r"\approx", "→": r"\to", "∞": r"\infty", "√": r"\surd", "∂": r"\partial", "°": r"^\circ", "′": "'",
    "<": "<", ">": ">", "|": "|", "\\": r"\backslash", "{": r"\{", "}": r"\}", "µ": r"\mu", "ε": r"\varepsilon",
    "φ": r"\varphi", "ϑ": r"\vartheta", "λ": r"\lambda", "Λ": r"\Lambda", "ς": r"\varsigma", "ο": "o",
}  # fmt: skip
_TEXT = {
    "&": r"\&", "%": r"\%", "#": r"\#", "_": r"\_", "$": r"{\char36}", "~": r"\~{}", "^": r"\^{}", "`": r"\`{}",
    '"': r"\texttt{\char34}", "[": "{[}", "]": "{]}", "*": "{*}", "–": "{--}", "—": "{---}", "…": r"\ldots{}",
    "‘": "{`}", "’": "'", "“": "{``}", "”": "{''}", "ß": r"\ss{}", "æ": r"\ae{}", "Æ": r"\AE{}", "œ": r"\oe{}",
    "Œ": r"\OE{}", "ø": r"\o{}", "Ø": r"\O{}", "ł": r"\l{}", "Ł": r"\L{}", "ı": r"\i{}", "£": r"\textit{\char36}",
    "€": "EUR", "\u00a0": "~",
}  # fmt: skip
_ACCENTS = {
    "\u0300": "`", "\u0301": "'", "\u0302": "^", "\u0303": "~", "\u0304": "=", "\u0306": "u", "\u0307": ".",
    "\u0308": '"', "\u030a": "r", "\u030b": "H", "\u030c": "v", "\u0323": "d", "\u0327": "c",
}  # fmt: skip
_GREEK = "αβγδζηθικμνξπρστυχψωΓΔΘΞΠΣΥΦΨΩ"


def escaped(text: str) -> str:
    """A character that LaTeX cannot set is shown by its code, as [U+4E2D]."""
    pieces = re.split(
        "(?<=-)(?=-)", unicodedata.normalize("NFC", one_line(text))
    )  # or they would join as a dash
    return "{}".join("".join(map(_character, piece)) for piece in pieces)


def _character(character: str) -> str:
    if character in _MATHS:
        return f"${_MATHS[character]}$"
    if character in _TEXT or character.isascii():
        return _TEXT.get(character, character)
    if character in _GREEK:
        name = unicodedata.name(character).split()[-1]
        return f"$\\{name.capitalize() if character.isupper() else name.lower()}$"
    base, *rest = list(unicodedata.normalize("NFKD", character))
    script = {"<super>": "^", "<sub>": "_"}.get(unicodedata.decomposition(character).partition(" ")[0])
    if script and not rest:
        return f"${script}{{\\mbox{{\\scriptsize {_character(base)}}}}}$"
    if base != character and len(rest) == 1 and rest[0] in _ACCENTS:
        return f"\\{_ACCENTS[rest[0]]}{{{_character('ı' if base == 'i' else base)}}}"
    return f"{{[}}U+{ord(character):04X}{{]}}"
