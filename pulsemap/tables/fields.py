"""Read a table and hand each field its column, by label or else by position."""

from collections.abc import Sequence
from dataclasses import replace
from difflib import get_close_matches
from io import BufferedReader
from itertools import dropwhile

from pulsemap.errors import InputError
from pulsemap.tables.binary import NPY_SIGNATURE, array_columns, has_signature, load_array
from pulsemap.tables.column import Column
from pulsemap.tables.header import Header, find_header, remarked_power
from pulsemap.tables.labels import Field, identify, squeezed
from pulsemap.tables.notes import listed, quoted, warn
from pulsemap.tables.sheet import Remark, Sheet
from pulsemap.tables.text import decode
from pulsemap.tables.units import unit_power
from pulsemap.tables.writing import FORMAT_VERSION, VERSION_LABEL

_VERSION = Field(VERSION_LABEL, "number", required=False)

Layout = Sequence[Field]


def read_fields(
    stream: BufferedReader,
    source: str,
    fields: Sequence[Field],
    layouts: Sequence[Layout],
    time_unit: str | None = None,
) -> dict[str, Column]:
    """Return the columns of a table under the names of their fields.

    Parameters
    ----------
    fields
        What a header may name.
    layouts
        What the columns of a table without header are; each layout has another length.
    time_unit
        The unit of the times for which the file states none.
    """
    remarks: list[Remark] = []
    if has_signature(stream, NPY_SIGNATURE):
        header, columns = _array_table(source, layouts)
    else:
        header, body = find_header(Sheet.parse(decode(stream, source), source), fields)
        columns = _text_columns(header, body, layouts)
        start = body.rows[0] if body.rows else 0
        remarks = [r for r in body.remarks if r.row < start and r.row != (header and header.row)]
    if header is None:
        found = _by_position(source, columns, layouts)
    else:
        found = _by_label(source, header, columns, [*fields, _VERSION])
    if version := found.pop(_VERSION, None):
        version.require(version.numbers() <= FORMAT_VERSION, "is a newer format; upgrade pulsemap")
    given = None if time_unit is None else unit_power(time_unit, "the time unit")
    for field, column in found.items():
        if field.kind == "time" and column.power is None:
            power = remarked_power(source, remarks, field, warns=given is None)
            found[field] = replace(column, power=given if power is None else power)
    return {field.name: column for field, column in found.items()}


def _array_table(source: str, layouts: Sequence[Layout]) -> tuple[Header | None, list[Column]]:
    array = load_array(source)
    widths = [len(layout) for layout in layouts]
    if array.ndim == 2 and array.shape[1] not in widths and array.shape[0] in widths:
        array = array.T  # As from np.save(file, [neurons, times]).
    header = Header(None, list(array.dtype.names)) if array.dtype.names else None
    return header, array_columns(array, source)


def _text_columns(header: Header | None, body: Sheet, layouts: Sequence[Layout]) -> list[Column]:
    if header is not None:
        return body.columns(len(header.labels))
    if not body.lines:
        # NEST 2 leaves an empty file for a recorder that saw no spike.
        if body.source.endswith(".gdf") and not body.remarks:
            return body.columns(len(layouts[0]))
        raise InputError(f"{body.source}: holds no table of numbers")
    width = body.usual_width() or len(body.cells(0))
    sample = body.sample()
    if width > 1 and sample[0] == [str(k) for k in range(width)] and _has_decimals(sample[1:]):
        warn(
            f"{body.source}, row {body.rows[0]}: read as data; delete it if it numbers the columns"
        )
    columns = body.columns(width)
    return list(dropwhile(_is_margin, columns))


def _is_margin(column: Column) -> bool:
    return isinstance(column.cells, list) and not "".join(column.cells).strip()


def _has_decimals(sample: list[list[str]]) -> bool:
    return len(sample) > 2 and all("." in cells[-1] for cells in sample if cells)


def _by_position(
    source: str, columns: list[Column], layouts: Sequence[Layout]
) -> dict[Field, Column]:
    for layout in layouts:
        if len(layout) == len(columns):
            return dict(zip(layout, columns, strict=True))
    choices = " or ".join(f"({', '.join(field.name for field in layout)})" for layout in layouts)
    place = f"{source}, row {columns[0].rows[0]}" if columns and columns[0].rows else source
    count = f"{len(columns)} {'column' if len(columns) == 1 else 'columns'}"
    raise InputError(f"{place}: {count} and no header; expected {choices}, or a header")


def _by_label(
    source: str, header: Header, columns: list[Column], fields: Sequence[Field]
) -> dict[Field, Column]:
    place = source if header.row is None else f"{source}, row {header.row}"
    found: dict[Field, Column] = {}
    unknown = []
    for label, column in zip(header.labels, columns, strict=True):
        meaning = identify(label, fields)
        if meaning is None:
            unknown += [label] if label else []
            continue
        field, unit = meaning
        if field in found:
            rival = header.labels[found[field].position - 1]
            raise InputError(
                f"{place}: both {quoted(rival)} and {quoted(label)} could be the {field.name}; "
                "rename or remove one"
            )
        stated = field.kind == "time" and unit
        found[field] = replace(column, power=unit_power(unit, place)) if stated and unit else column
    for field in fields:
        if field not in found:
            _refuse_missing(field, header.labels, unknown, place)
    if unknown:
        warn(f"{place}: not used: {listed(unknown)}")
    return found


def _refuse_missing(field: Field, labels: list[str], unknown: list[str], place: str) -> None:
    """Refuse a table that lacks a required field, or seems to misspell an optional one."""
    if field.name == "time" and "time_step" in labels:
        raise InputError(
            f"{place}: the times are in steps, whose length the file does not hold; in NEST, "
            "record with time_in_steps=False and a high precision"
        )
    spellings = {squeezed(label.partition("(")[0]): label for label in unknown}
    if close := get_close_matches(squeezed(field.name), spellings, n=1, cutoff=0.75):
        label = quoted(spellings[close[0]])
        raise InputError(f'{place}: unknown column {label}; did you mean "{field.name}"?')
    if field.required:
        raise InputError(f'{place}: no column "{field.name}" among {listed(labels)}')
