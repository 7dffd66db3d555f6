"""Fitting the screen to the terminal: its background and its colours."""

import os

from workbench.runs.preferences import recall


def first_theme(colour_system: str | None) -> str:
    """The last one chosen. Otherwise a terminal with few colours keeps its own, light or dark."""
    shade = "light" if os.environ.get("COLORFGBG", "").rpartition(";")[2] in ("7", "15") else "dark"
    usual = f"ansi-{shade}" if colour_system in (None, "standard") else f"textual-{shade}"
    return str(os.environ.get("TEXTUAL_THEME") or recall("screen").get("theme") or usual)
