"""Report blocks as LaTeX, with booktabs tables."""

import re
import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence

from workbench.report.blocks import (
    Block,
    Distributions,
    Lines,
    Paragraph,
    SpecificationCurve,
    Table,
    captioned,
    name_of,
    split_tail,
)
from workbench.report.drawing import draw
from workbench.report.latex_picture import as_latex_picture
from workbench.report.latex_text import escaped
from workbench.report.tabulation import as_table, column_groups

# Inside a document LaTeX has made \documentclass an error, and \@nodocument harmless.
_OPENING = r"""% Compile this file, or \input it into a document that loads booktabs.
\expandafter\ifx\csname @nodocument\endcsname\relax
  \def\workbenchend{}
\else
  \documentclass{article}
  \usepackage{booktabs}
  \usepackage[margin=2cm]{geometry}
  % Alone, tables stay where they are written, below their warnings.
  \renewenvironment{table}[1][]{\par\bigskip\noindent\minipage{\linewidth}%
    \expandafter\def\csname @captype\endcsname{table}}{\endminipage\par\bigskip}
  \begin{document}
  \def\workbenchend{\end{document}}
\fi"""
_MOST_ROWS = 42  # on a page
_MOST_CHARACTERS, _LETTER = 96, 0.5  # across a page in the small font, and the width of one in ems
_MOST_FLOATS = 16  # that may wait for their place
_NOTE_WIDTH = r"\ifdim\wd0<20em 20em\else\wd0\fi"  # that of the table above it
_MINUS = re.compile(r"(?:^|(?<=[(\[ e]))-(?=\d)")


def as_latex(blocks: Sequence[Block], name: str = "") -> str:
    """A table's label is tab:NAME-estimates, or has its title in place of "estimates"."""
    parts, labels, floats = [_OPENING], Counter[str](), 0
    for block, caption in captioned(blocks):
        if isinstance(block, Paragraph):
            parts.append(_paragraph(block))
        elif isinstance(block, SpecificationCurve):
            parts.append(as_latex_picture(draw(block)))
        elif isinstance(block, Lines | Distributions):
            parts.append(
                _paragraph(
                    Paragraph(f"The chart '{block.title}' is not drawn here. Export it as a PDF.", "note")
                )
            )
        else:
            table = as_table(block)
            about = table.key or re.split(r" on |[:;,]", name_of(caption))[0]
            label = "-".join(re.findall(r"[a-z\d]+", f"{name} {about}".lower(), re.ASCII)[:8]) or "table"
            labels[label] += 1
            for part in _floats(table, caption, label + f"-{labels[label]}" * (labels[label] > 1)):
                floats += 1
                parts += [part, *[r"\clearpage"] * (floats % _MOST_FLOATS == 0)]
    return "\n\n".join([*parts, r"\workbenchend"]) + "\n"


def _paragraph(block: Paragraph) -> str:
    text = escaped(block.text)
    if block.style == "heading":
        return rf"\subsection*{{{text}}}"
    if block.style in ("unsound", "warning", "note"):
        return rf"{{\noindent\raggedright\small\textbf{{{block.style.capitalize()}:}} {text}\par}}"
    return rf"{{\noindent\raggedright {text}\par}}"


def _floats(table: Table, caption: str, label: str) -> Iterator[str]:
    """A table that is too long or too wide for a page goes on in another, under the same number."""
    parts = [
        (widths, rows)
        for widths in column_groups(table, _MOST_CHARACTERS)
        for rows in _row_groups(table, widths)
    ]
    for place, (widths, rows) in enumerate(parts):
        is_last = rows[-1] is table.rows[-1] if rows else True
        lines = list(_tabular(table, widths, rows, table.foot * is_last))
        note = rf"\par\smallskip\parbox{{{_NOTE_WIDTH}}}{{\raggedright\footnotesize {escaped(table.note)}}}"
        yield "\n".join(
            [
                r"\begin{table}[!htbp]",
                r"\centering",
                rf"\addtocounter{{table}}{{-1}}\caption[]{{{escaped(caption)} (continued)}}"
                if place
                else rf"\caption{{{escaped(caption)}}}\label{{tab:{label}}}",
                r"\smallskip\small",
                *(
                    [r"\sbox0{%", *lines[:-1], lines[-1] + r"}\usebox0", note]
                    if table.note and is_last
                    else lines
                ),
                r"\end{table}",
            ]
        )


def _tabular(table: Table, widths: dict[int, int], rows: Sequence[Sequence[str]], foot: int) -> Iterator[str]:
    def is_folded(k: int) -> bool:
        return any(len(row[k]) > widths[k] for row in table.rows if len(row) > 1)

    def line(row: Sequence[str]) -> str:
        if len(row) == 1:
            room = sum(size + 2 for size in widths.values())
            kind = "l" if len(row[0]) <= max(room, 60) else f"p{{{_LETTER * room:g}em}}"
            return rf"\multicolumn{{{len(widths)}}}{{{kind}}}{{\textit{{{escaped(row[0])}}}}} \\"
        cells = [escaped(row[k].strip()) if k < table.labels else _figure(row[k]) for k in widths]
        return r"\quad " * row[0].startswith(" ") + " & ".join(cells) + r" \\"

    def heading(k: int) -> str:
        lines = [escaped(part) for part in textwrap.wrap(table.columns[k], max(widths[k], 1))]
        side = "l" if k < table.labels else "r"
        stacked = rf"\begin{{tabular}}[b]{{@{{}}{side}@{{}}}}" + r"\\".join(lines) + r"\end{tabular}"
        return stacked if len(lines) > 1 else "".join(lines)

    has_tails = any(split_tail(cell)[1] for row in table.rows for cell in row)
    number = r"r@{\hspace{2em}}" if has_tails else "r"
    kinds = (
        number if k >= table.labels else f"p{{{_LETTER * widths[k]:g}em}}" if is_folded(k) else "l"
        for k in widths
    )
    yield rf"\begin{{tabular}}{{{''.join(kinds)}}}"
    yield from (r"\toprule", " & ".join(map(heading, widths)) + r" \\", r"\midrule")
    for place, row in enumerate(rows):
        is_new_part = len(row) == 1 or (row[0][:1].strip() and rows[place - 1][0][:1] in " " and has_tails)
        if place == len(rows) - foot:
            yield r"\midrule"
        elif place and is_new_part:
            yield r"\addlinespace[0.3em]"
        yield line(row)
    yield from (r"\bottomrule", r"\end{tabular}")


def _figure(cell: str) -> str:
    """Stars and a closing bracket take no room, so that the decimal points stay in line."""
    text, tail = split_tail(cell)
    hanging = f"$^{{{tail}}}$" if tail.startswith("*") else escaped(tail)
    return escaped(_MINUS.sub("−", text)) + rf"\rlap{{{hanging}}}" * bool(tail)


def _row_groups(table: Table, widths: dict[int, int]) -> Iterator[Sequence[Sequence[str]]]:
    """A tabular cannot break over pages. No break follows a heading, or parts an estimate from its error."""
    rows = table.rows
    lines = sum(
        max(-(-len(row[k]) // max(widths[k], 1)) for k in widths) or 1 if len(row) > 1 else 1 for row in rows
    )
    most = max(_MOST_ROWS * len(rows) // max(lines, 1), 4)  # a folded label takes further lines
    while len(rows) - table.foot > most:
        breaks = [k for k in range(most, 2, -1) if rows[k][0].strip() and len(rows[k - 1]) > 1]
        end = breaks[0] if breaks else most
        yield rows[:end]
        headings = [row for row in rows[:end] if len(row) == 1 and rows[end][0].startswith(" ")]
        rows = [*headings[-1:], *rows[end:]]
    yield rows
