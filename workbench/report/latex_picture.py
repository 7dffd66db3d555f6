"""A drawing of upright and level strokes in LaTeX's own picture environment, which needs no package."""

from workbench.report.drawing import GRID, WIDTH, Box, Dot, Drawing, Label, Stroke
from workbench.report.latex_text import escaped

_SIDES = {"start": "[l]", "middle": "", "end": "[r]"}


def as_latex_picture(drawing: Drawing) -> str:
    """In black. It is as wide as the text, whatever that is."""

    def at(x: float, y: float, content: str) -> str:
        return rf"\put({x:.1f},{drawing.height - y:.1f}){{{content}}}"

    def rule(left: float, top: float, right: float, bottom: float) -> str:
        return at(left, bottom, rf"\rule{{{right - left:.2f}\unitlength}}{{{bottom - top:.2f}\unitlength}}")

    lines = []
    for shape in drawing.shapes:
        match shape:
            case Label(place, text, anchor, is_bold):
                words = r"\bfseries " * is_bold + escaped(text)
                lines.append(at(*place, rf"\makebox(0,0){_SIDES[anchor]}{{{words}}}"))
            case Stroke(points, colour, width) if colour != GRID:
                (xs, ys), half = zip(*points, strict=True), width / 4
                lines.append(rule(min(xs) - half, min(ys) - half, max(xs) + half, max(ys) + half))
            case Box(corner, opposite):
                lines.append(rule(*corner, *opposite))
            case Dot(place, _, radius):
                lines.append(at(*place, rf"\circle*{{{2 * radius:.1f}}}"))
    opening = (
        rf"{{\noindent\scriptsize\setlength{{\unitlength}}{{{1 / WIDTH:.6f}\linewidth}}%",
        rf"\begin{{picture}}({WIDTH - 1},{drawing.height:.0f})",
    )
    return "\n".join([*opening, *lines, r"\end{picture}\par}"])
