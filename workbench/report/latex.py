"""Report blocks as LaTeX, with booktabs tables."""

import re
from collections.abc import Iterator, Sequence

from workbench.report.blocks import Block, Distributions, Lines, Paragraph, Table
from workbench.report.latex_text import escaped
from workbench.report.tabulation import as_table

# Inside a document LaTeX has made \documentclass an error, and \@nodocument harmless.
_OPENING = r"""% Compile this file, or \input it into a document that loads booktabs.
\expandafter\ifx\csname @nodocument\endcsname\relax
  \def\workbenchend{}
\else
  \documentclass{article}
  \usepackage{booktabs}
  \usepackage[margin=2cm]{geometry}
  \begin{document}
  \def\workbenchend{\end{document}}
\fi"""
_MOST_ROWS = 44  # on a page
_MOST_CHARACTERS = 100  # across a page, in the small font
_LONGEST_LABEL = 45
_MINUS = re.compile(r"(?:^|(?<=[(\[ e]))-(?=\d)")


def as_latex(blocks: Sequence[Block]) -> str:
    return "\n\n".join([_OPENING, *map(_block, blocks), r"\workbenchend"]) + "\n"


def _block(block: Block) -> str:
    match block:
        case Paragraph(text, "heading"):
            return rf"\subsection*{{{escaped(text)}}}"
        case Paragraph(text, "unsound" | "warning" | "note" as style):
            return rf"{{\noindent\raggedright\small\textbf{{{style.capitalize()}:}} {escaped(text)}\par}}"
        case Paragraph(text):
            return rf"{{\noindent\raggedright {escaped(text)}\par}}"
        case Lines() | Distributions():
            return _block(
                Paragraph(f"The chart '{block.title}' is not drawn here. Export it as a PDF.", "note")
            )
        case _:
            table = as_table(block)
            parts = [(columns, rows) for columns in _column_groups(table) for rows in _row_groups(table)]
            return "\n\n".join(_tabular(table, *part, k > 0) for k, part in enumerate(parts))


def _tabular(table: Table, columns: Sequence[int], rows: Sequence[Sequence[str]], is_continued: bool) -> str:
    def line(row: Sequence[str], is_header: bool = False) -> str:
        if len(row) == 1:
            return rf"\multicolumn{{{len(columns)}}}{{l}}{{\textbf{{{escaped(row[0])}}}}} \\"
        cells = [
            escaped(row[k].strip() if k < table.labels or is_header else _MINUS.sub("−", row[k]))
            for k in columns
        ]
        return r"\quad " * row[0].startswith(" ") + " & ".join(cells) + r" \\"

    def alignment(k: int) -> str:
        if k >= table.labels:
            return "r"
        share = 0.6 if k == len(table.columns) - 1 else 0.4
        return rf"p{{{share}\linewidth}}" if _width(table, k) > _LONGEST_LABEL else "l"

    title = f"{table.title} (continued)".strip() if is_continued else table.title
    return "\n".join(
        [
            r"\begin{center}\small",
            *([rf"\textbf{{{escaped(title)}}}\par\nopagebreak\smallskip"] if title else []),
            rf"\begin{{tabular}}{{{''.join(map(alignment, columns))}}}",
            r"\toprule",
            line(table.columns, is_header=True),
            r"\midrule",
            *map(line, rows),
            r"\bottomrule",
            r"\end{tabular}",
            r"\end{center}",
        ]
    )


def _width(table: Table, column: int) -> int:
    return max(len(row[column]) for row in (table.columns, *table.rows) if len(row) == len(table.columns))


def _column_groups(table: Table) -> Iterator[list[int]]:
    """A table that is wider than the page goes on below, with its labels again."""
    labels = list(range(table.labels))
    room = _MOST_CHARACTERS - sum(min(_width(table, k), _LONGEST_LABEL) + 3 for k in labels)
    group: list[int] = []
    for k in range(table.labels, len(table.columns)):
        if group and sum(_width(table, j) + 3 for j in (*group, k)) > room:
            yield labels + group
            group = []
        group.append(k)
    yield labels + group


def _row_groups(table: Table) -> Iterator[Sequence[Sequence[str]]]:
    """A tabular cannot break over pages. No break follows a heading, or parts an estimate from its error."""
    rows = table.rows
    while len(rows) > _MOST_ROWS:
        breaks = [k for k in range(_MOST_ROWS, 1, -1) if rows[k][0].strip() and len(rows[k - 1]) > 1]
        end = breaks[0] if breaks else _MOST_ROWS
        yield rows[:end]
        rows = rows[end:]
    yield rows
