"""Delay matrices, with or without labels on their rows and columns."""

import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from pulsemap.errors import InputError
from pulsemap.tables.binary import NPY_SIGNATURE, array_columns, has_signature, load_array
from pulsemap.tables.cells import is_number, split
from pulsemap.tables.column import Column
from pulsemap.tables.header import remarked_power
from pulsemap.tables.labels import Field
from pulsemap.tables.notes import warn
from pulsemap.tables.sheet import Remark, Sheet
from pulsemap.tables.text import FilePath, decode, open_file
from pulsemap.tables.units import UNIT_POWERS, bare_unit

_DELAY = Field("delay", "time", "d delaymatrix conductiondelay")
_LABEL_WITH_UNIT = re.compile(r"(.*?)\s*(?:[(\[]([^()\[\]]+)[)\]]|_([mu]?s))")


def read_delays(path: FilePath) -> NDArray[np.float64]:
    """Read a square matrix of delays from text or ``.npy``.

    Where rows and columns bear the same labels, the columns are put in the order of the rows;
    where the labels number the neurons, both are put in that order.

    Returns
    -------
    ndarray, shape (N, N)
        In ms, with a row per sender and a column per receiver.

    Raises
    ------
    InputError
        With the file, the row and the cause.
    """
    source = str(path)
    with open_file(path) as stream:
        if has_signature(stream, NPY_SIGNATURE):
            columns, labels = array_columns(load_array(source), source), list[str]()
        else:
            columns, labels = _text_columns(Sheet.parse(decode(stream, source), source))
    if not columns or not columns[0].rows:
        raise InputError(f"{source}: holds no table of numbers")
    if len(columns) != len(columns[0].rows):
        rows = columns[0].rows
        raise InputError(
            f"{source}, rows {rows[0]} to {rows[-1]}: a delay matrix is square, "
            f"but this one is {len(rows)} by {len(columns)}"
        )
    delays = np.column_stack([column.delays() for column in columns])
    order = sorted(range(len(labels)), key=lambda k: (len(labels[k]), labels[k]))
    numbered = labels and _is_counting([labels[k] for k in order])
    return delays[np.ix_(order, order)] if numbered else delays


def _text_columns(sheet: Sheet) -> tuple[list[Column], list[str]]:
    """The columns of delays in the order of the rows, and the rows' labels if they have any."""
    titles = sheet.count_titles()
    titles += _is_numbered_header(sheet.below(titles))
    body = sheet.below(titles)
    if not body.lines:
        return [], []
    size, first_cells = len(body.lines), _first_cells(body)
    header = sheet.cells(titles - 1) if titles else []
    header = header if len(header) in (size, size + 1) else []
    labels, powers = _labels_and_powers(header[-size:])
    columns = body.columns(body.usual_width() or len(body.cells(0)))
    row_labels = first_cells if _is_label_column(first_cells, labels, len(columns)) else []
    if row_labels:
        del columns[0]
    elif size > 3 and body.cells(0)[1:] == first_cells[1:] == _counting(0, size - 1):
        warn(f"{body.source}, row {body.rows[0]}: read as delays; if labels, empty the first cell")
    if len(columns) != size:
        return columns, []
    if not powers:
        corner = [Remark(sheet.rows[titles - 1], cell) for cell in header[:-size]]
        powers = [remarked_power(body.source, corner + body.remarks, _DELAY, warns=True)] * size
    columns = [replace(column, power=power) for column, power in zip(columns, powers, strict=True)]
    return _in_order_of_rows(columns, labels, row_labels), row_labels


def _first_cells(sheet: Sheet) -> list[str]:
    return [split(line, sheet.separator)[0].strip() for line in sheet.lines]


def _counting(start: int, count: int) -> list[str]:
    return [str(number) for number in range(start, start + count)]


def _is_counting(cells: list[str]) -> bool:
    return cells in (_counting(0, len(cells)), _counting(1, len(cells)))


def _is_numbered_header(sheet: Sheet) -> bool:
    """Whether the first line holds numbers that label the columns, as pandas writes them."""
    size = len(sheet.lines) - 1
    cells = sheet.cells(0) if size > 0 else []
    if not (size > 0 and len(cells) in (size, size + 1)):
        return False
    if len(cells) > size and is_number(cells[0]):
        return False
    labels = cells[-size:]
    return _is_counting(labels) or sorted(labels) == sorted(_first_cells(sheet)[1:])


def _is_label_column(cells: list[str], column_labels: list[str], width: int) -> bool:
    if not any(map(is_number, cells)):
        return width > 1 and not any(re.match(r"[-+.]?\d+[.,]", cell) for cell in cells)
    fits = width == len(cells) + 1
    return fits and (_is_counting(cells) or sorted(cells) == sorted(column_labels))


def _labels_and_powers(cells: list[str]) -> tuple[list[str], list[int | None]]:
    """Take units such as that of ``cell 3 (s)`` off the labels of the columns."""
    matches = [_LABEL_WITH_UNIT.fullmatch(cell) for cell in cells]
    powers = [UNIT_POWERS.get(bare_unit(m[2] or m[3])) if m else None for m in matches]
    if None in powers:
        return cells, []
    return [match[1] for match in matches if match], powers


def _in_order_of_rows(columns: list[Column], labels: list[str], rows: list[str]) -> list[Column]:
    by_label = dict(zip(labels, columns, strict=False))
    if len(by_label) == len(columns) and sorted(labels) == sorted(rows):
        return [by_label[label] for label in rows]
    return columns
