"""Split lines of text into cells, and find out which separator does it."""

import csv
import re
import unicodedata
from collections.abc import Sequence

WHITESPACE = " "

_NUMBER = re.compile(r"[-+−]?(?:(?:\d+(?:\.\d*|,\d+)?|[.,]\d+)(?:e[-+−]?\d+)?|nan|inf)", re.I)


def is_number(cell: str) -> bool:
    """Whether a cell looks like a number, with a decimal point or a decimal comma."""
    return _NUMBER.fullmatch(cell.strip()) is not None


def folded(cell: str) -> str:
    """A cell in lower case, trimmed, and with one form for look-alikes such as µ and μ."""
    return unicodedata.normalize("NFKC", cell).strip().lower()


def split(line: str, separator: str) -> list[str]:
    """Split a line as a spreadsheet would; `WHITESPACE` stands for any run of blanks."""
    blanks = separator == WHITESPACE
    if '"' not in line:
        return line.split(None if blanks else separator)
    line = line.replace("\t", " ").strip() if blanks else line
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [line]


def filled(line: str, separator: str) -> list[str]:
    """The cells of a line, trimmed, up to the last one that holds something."""
    cells = [cell.strip() for cell in split(line, separator)]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def find_separator(sample: Sequence[str]) -> str:
    """Return the first of semicolon, tab, comma and bar that sets numbers apart.

    Commas also occur inside numbers and blanks inside names, so a later choice wins only if it
    leaves nothing but numbers, as blanks do in ``3 12,5``.
    """
    lines = [line for line in sample if re.search(r"\d", line)] or sample
    bare = [re.sub(r'"[^"]*"', "", line) for line in lines]
    present = [mark for mark in ";\t,|" if 2 * sum(mark in line for line in bare) >= len(bare)]
    if not lines or not present:
        return WHITESPACE
    shares = {mark: [_numeric_share(line, mark) for line in lines] for mark in [*present, " "]}
    first = next((mark for mark in present if any(shares[mark])), present[0])
    cleanest = max(shares, key=lambda mark: shares[mark].count(1))
    return cleanest if shares[cleanest].count(1) > 2 * shares[first].count(1) else first


def _numeric_share(line: str, separator: str) -> float:
    cells = [cell for cell in filled(line[:2000], separator) if cell]
    return sum(map(is_number, cells)) / len(cells) if len(cells) > 1 else 0.0
