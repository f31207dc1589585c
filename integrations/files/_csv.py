"""A square matrix from a spreadsheet, with or without labels."""

import csv
import re
from collections import Counter
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from qpb_m2 import Model, ModelError
from qpb_m2._internal import Sense, binary_problem, model_of, read_matrix

from ._text import Line, is_number, require_readable

_GROUPED = {mark: re.compile(rf"[+-]?[1-9][0-9]{{0,2}}\{mark}[0-9]{{3}}") for mark in ".,"}


class Row(NamedTuple):
    line: Line
    cells: list[str]


def read_csv(text: str, sense: Sense) -> Model:
    delimiter, rows = _rows(text)
    header, has_index = _layout(rows)
    body = rows[header is not None :]
    columns = _labels([(header.line, cell) for cell in header.cells[has_index:]]) if header else None
    labels = _labels([(row.line, row.cells[0]) for row in body]) if has_index else columns or range(len(body))
    matrix = np.array(_numbers([Row(row.line, row.cells[has_index:]) for row in body], delimiter))
    if columns is not None and columns != labels:
        position = {label: k for k, label in enumerate(columns)}
        for row, label in zip(body, labels, strict=True):
            if label not in position:
                raise row.line.error(f"the row {label!r} has no column of that name")
        matrix = matrix[:, [position[label] for label in labels]]
    if (blank := np.isnan(matrix.diagonal())).any():
        raise body[blank.argmax()].line.error(
            "the diagonal cell is empty; write 0 there, unless the file is truncated"
        )
    terms = read_matrix(np.nan_to_num(matrix), "the matrix")
    return model_of(binary_problem(terms._replace(labels=labels), None, 0.0, sense))


def _rows(text: str) -> tuple[str, list[Row]]:
    """The delimiter, and the rows that are not blank, all of one length."""
    lines = [Line(number, raw) for number, raw in enumerate(text.split("\n"), 1) if raw.strip(',; \t"\xa0')]
    lines = [line for line in lines if not re.match(r"#(\s|$)", line.text)]  # "#N/A" is no comment
    declared = re.fullmatch(r'"?sep=(.)"?\s*', lines[0].text) if lines else None
    lines = lines[declared is not None :]
    if not lines:
        raise ModelError("the file has no rows")
    sample = re.sub(r'"[^"]*"', "", lines[-1].text).strip(" ")
    delimiter = declared[1] if declared else next((mark for mark in ";\t|, " if mark in sample), ";")
    rows = [Row(line, _cells(line, delimiter)) for line in lines]
    width = Counter(len(row.cells) for row in reversed(rows[:-1] or rows)).most_common(1)[0][0]
    if len(rows[0].cells) == width - 1 and len(rows) == width:  # R leaves out the corner
        rows[0].cells.insert(0, "")
    for row in rows:
        if (
            row is rows[0]
            and len(rows) > 2
            and sum(map(bool, row.cells)) == 1 < width - 1
            and not is_number(row.cells[0])
        ):
            raise row.line.error(f"{row.line.shown()} looks like a title; remove it, or start it with '# '")
        if len(row.cells) != width:
            hint = "; the file may be truncated" if row is rows[-1] and len(row.cells) < width else ""
            raise row.line.error(f"this row has {len(row.cells):,} cells, and others have {width:,}{hint}")
    while width > 1 and width > len(rows) - 1 and not any(row.cells[width - 1] for row in rows):
        width -= 1
    return delimiter, [Row(row.line, row.cells[:width]) for row in rows]


def _cells(line: Line, delimiter: str) -> list[str]:
    text = line.text.strip() if delimiter == " " else line.text
    try:
        return [cell.strip() for cell in next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))]
    except csv.Error as error:
        raise line.error(str(error)) from None


def _is_name(cell: str) -> bool:
    return (
        bool(cell)
        and not is_number(cell.replace(",", "."))
        and cell.lower().lstrip("+-") not in ("nan", "inf")
    )


def _layout(rows: list[Row]) -> tuple[Row | None, bool]:
    """The row of column labels if there is one, and whether the first column holds labels."""
    height, top = len(rows), rows[0].cells
    width, side = len(top), [row.cells[0] for row in rows]
    counts = ([str(k) for k in range(first, first + width)] for first in (0, 1))
    if (
        height == width > 1
        and (not top[0] or _is_name(top[0]))
        and all(top[1:])
        and set(top[1:]) == set(side[1:])
    ):
        return rows[0], True
    if height == width + 1 and (all(map(_is_name, top)) or top in counts):
        return rows[0], False
    if height == width - 1 and all(map(_is_name, side)):
        return None, True
    if height == width:
        has_both = height > 1 and all(map(_is_name, side[1:]))
        if not has_both and width > 1 and all(map(_is_name, top)):
            raise rows[-1].line.error(
                f"there are {width:,} named columns but {height - 1:,} rows; the file may be truncated"
            )
        return (rows[0], True) if has_both else (None, False)
    hint = "; the file may be truncated" if height < width else ""
    raise rows[-1].line.error(
        f"the table ends with {height:,} rows of {width:,} cells, which is no square matrix{hint}"
    )


def _labels(cells: list[tuple[Line, str]]) -> Sequence[Hashable]:
    seen: dict[Hashable, None] = {}
    for line, cell in cells:
        label = int(cell) if re.fullmatch(r"0|-?[1-9][0-9]{0,17}", cell) else require_readable(cell, line)
        if label in seen or label == "":
            raise line.error(f"the label {label!r} is used twice" if cell else "a label is missing")
        seen[label] = None
    return tuple(seen)


def _numbers(rows: list[Row], delimiter: str) -> list[list[float]]:
    """An empty cell is NaN."""
    marked = {mark: [(row.line, cell) for row in rows for cell in row.cells if mark in cell] for mark in ".,"}
    if marked["."] and marked[","]:
        line, cell = marked[","][0]
        raise line.error(
            f"{cell!r} has a comma, while line {marked['.'][0][0].number} has a decimal point; "
            "use one of them, and no thousands separator"
        )
    unusual = marked["." if delimiter == ";" else ","]
    if unusual and all(_GROUPED["." if delimiter == ";" else ","].fullmatch(cell) for _, cell in unusual):
        line, cell = unusual[0]
        raise line.error(
            f"{cell!r} may be a decimal or have a thousands separator; add a 0 to a decimal, "
            "or remove the separator"
        )
    return [[row.line.real(cell.replace(",", ".")) if cell else np.nan for cell in row.cells] for row in rows]
