"""What the reproductions share: their one argument, and Markdown tables."""

import argparse
from collections.abc import Iterable, Sequence


def replications(description: str | None, default: int) -> int:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("replications", type=int, nargs="?", default=default, help=f"the paper has {default}")
    count: int = parser.parse_args().replications
    if count < 2:
        parser.error("a spread takes at least 2 replications")
    return count


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    lines = [header, ["---"] * len(header), *rows]
    widths = [max(len(line[column]) for line in lines) for column in range(len(header))]
    print(f"\n{title}\n")
    for line in lines:
        print("| " + " | ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)) + " |")


def pair(mean: float | None, *spreads: float | None) -> str:
    """'3.14 (0.58)'."""
    shown = [
        "–" if number is None else f"{float(f'{number:.{digits}g}'):g}"
        for number, digits in zip((mean, *spreads), (4, 2, 2), strict=False)
    ]
    return f"{shown[0]} ({', '.join(shown[1:])})"
