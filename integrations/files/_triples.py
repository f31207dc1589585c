"""The formats with one `i j value` on each line: qbsolv, COO, Biq Mac, max-cut and QOBLIB."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qpb_m2 import Model, ModelError
from qpb_m2._internal import Floats, Indices, Sense, binary_problem, model_of, read_entries, spin_problem

from ._text import MAX_ENTRIES, MAX_VARIABLES, Line, is_number, lines_of


class Triples(NamedTuple):
    first: Indices
    second: Indices
    value: Floats
    lines: list[Line]

    def require_each_pair_once(self) -> None:
        keys = np.minimum(self.first, self.second) * 2**32 + np.maximum(self.first, self.second)
        order = np.argsort(keys, kind="stable")
        for at in np.flatnonzero(np.diff(keys[order]) == 0)[:1]:
            before, again = self.lines[order[at]], self.lines[order[at + 1]]
            raise again.error(
                f"this pair is also on line {before.number}, and the format lists each pair once"
            )

    def model(self, labels: Sequence[int], offset: float, sense: Sense, spin: bool = False) -> Model:
        """Over the labels, which are in order. In a model of spins the diagonal holds the fields."""
        first, second = np.searchsorted(np.array(labels), [self.first, self.second])
        terms = read_entries(
            labels, "entries", first, second, self.value, lambda k: f"line {self.lines[k].number}: the term"
        )
        build = spin_problem if spin else binary_problem
        return model_of(build(terms._replace(diagonal=np.zeros(len(labels))), terms.diagonal, offset, sense))

    def used_labels(self) -> tuple[int, ...]:
        return tuple(np.unique([self.first, self.second]).tolist())


def _split(text: str, comment_marks: tuple[str, ...]) -> tuple[list[Line], list[Line]]:
    """The comments, and the other lines."""
    comments, body = [], []
    for line in lines_of(text):
        if line.text.startswith(comment_marks):
            comments.append(line)
        elif line.text.strip(",; \t"):
            body.append(line)
    return comments, body


def _triples(lines: list[Line], least: int, most: int, *, weight_is_optional: bool = False) -> Triples:
    width = 2 if weight_is_optional and len(lines) > 1 and len(lines[0].fields()) == 2 else 3
    table = _plain_table(lines, least, most) if width == 3 and lines else None
    if table is None:
        table = np.ones((len(lines), 3))
        for row, line in zip(table, lines, strict=True):
            fields = line.fields()
            if len(fields) != width or not any(map(is_number, fields)):
                hint = "; the file may be truncated" if line is lines[-1] and len(fields) < width else ""
                wanted = "two indices and a value" if width == 3 else "two indices"
                raise line.error(f"expected {wanted}, but found {line.shown()}{hint}")
            row[:2] = [line.whole(field, "an index", least, most) for field in fields[:2]]
            row[2:width] = [line.real(field) for field in fields[2:]]
    return Triples(table[:, 0].astype(int), table[:, 1].astype(int), table[:, 2].copy(), lines)


def _plain_table(lines: list[Line], least: int, most: int) -> Floats | None:
    """NumPy reads a clean file much faster. None leaves any doubt to the reading that can name the line."""
    try:
        table = np.loadtxt([line.text for line in lines], comments=None, ndmin=2)
    except ValueError:
        return None
    indices = table[:, :2]
    in_range = ((indices == np.rint(indices)) & (least <= indices) & (indices <= most)).all()
    return table if table.shape == (len(lines), 3) and in_range and (np.abs(table) < 2**53).all() else None


def _require_count(header: Line, promised: int, lines: list[Line], noun: str) -> None:
    if len(lines) < promised:
        raise header.error(
            f"the header promises {promised:,} {noun}, but there are {len(lines):,}; the file is truncated"
        )
    if len(lines) > promised:
        raise lines[promised].error(
            f"this is one more than the {promised:,} {noun} that line {header.number} promises"
        )


def _setting(comments: list[Line], pattern: str) -> tuple[Line, str] | None:
    found = [
        (line, match[1])
        for line in comments
        if (match := re.match(rf"#\s*{pattern}[\s=:]*(.*)", line.text, re.IGNORECASE))
    ]
    if len(found) > 1:
        raise found[1][0].error(f"this repeats the setting on line {found[0][0].number}")
    return found[0] if found else None


def _offset(comments: list[Line], pattern: str) -> float:
    given = _setting(comments, pattern)
    return given[0].real(given[1]) if given else 0.0


def read_qbsolv(text: str, sense: Sense) -> Model:
    _, body = _split(text, ("c ", "c\t", "C ", "#"))
    header, *lines = [line for line in body if line.text not in ("c", "C")] or [Line(1, "")]
    fields = header.fields()
    if [field.lower() for field in fields[:2]] != ["p", "qubo"] or len(fields) != 6:
        raise header.error(
            f"expected 'p qubo 0 maxNodes nNodes nCouplers', but found {header.shown()}; "
            "comments start with 'c '"
        )
    size = header.size(fields[3], "variables", MAX_VARIABLES)
    nodes, couplers = (
        header.size(fields[4], "nodes", MAX_VARIABLES),
        header.size(fields[5], "couplers", MAX_ENTRIES),
    )
    triples = _triples(lines, 0, size - 1)
    _require_count(header, nodes + couplers, lines, "nodes and couplers")
    _require_count(
        header, nodes, [lines[k] for k in np.flatnonzero(triples.first == triples.second)], "nodes"
    )
    triples.require_each_pair_once()
    return triples.model(triples.used_labels(), 0.0, sense)


def read_coo(text: str, sense: Sense) -> Model:
    comments, lines = _split(text, ("#",))
    line, vartype = _setting(comments, "vartype") or (Line(1, ""), "binary")
    if vartype.lower() not in ("binary", "spin"):
        raise line.error(f"the vartype is {vartype!r}, but must be BINARY or SPIN")
    triples = _triples(lines, 0, 2**53 - 1)
    if promise := _setting(comments, r"entries\s*="):
        _require_count(promise[0], promise[0].size(promise[1], "entries", MAX_ENTRIES), lines, "entries")
    elif not lines:
        raise ModelError("the file has no entries")
    return triples.model(
        triples.used_labels(), _offset(comments, r"offset\s*="), sense, vartype.lower() == "spin"
    )


def _counted(text: str, *, weight_is_optional: bool = False) -> tuple[range, Triples, list[Line]]:
    """A header `n m`, and then m entries numbered from 1."""
    comments, body = _split(text, ("#",))
    header, *lines = body or [Line(1, "")]
    fields = header.fields()
    if len(fields) != 2 or not all(map(is_number, fields)):
        raise header.error(
            f"expected the numbers of variables and of entries, but found {header.shown()}; "
            "comments start with '#'"
        )
    size, entries = (
        header.size(fields[0], "variables", MAX_VARIABLES),
        header.size(fields[1], "entries", MAX_ENTRIES),
    )
    triples = _triples(lines, 1, size, weight_is_optional=weight_is_optional)
    _require_count(header, entries, lines, "entries")
    triples.require_each_pair_once()
    return range(1, size + 1), triples, comments


def read_symmetric(text: str, sense: Sense) -> Model:
    """Biq Mac and QOBLIB list one triangle of a symmetric matrix, so off the diagonal it counts twice."""
    labels, triples, comments = _counted(text)
    with np.errstate(over="ignore"):
        doubled = triples._replace(value=np.where(triples.first == triples.second, 1, 2) * triples.value)
    return doubled.model(labels, _offset(comments, "ObjectiveOffset"), sense)


def read_maxcut(text: str, sense: Sense) -> Model:
    """The weight of the cut, w * (x + y - 2 * x * y) for each edge, is always maximised."""
    labels, (first, second, weight, lines), _ = _counted(text, weight_is_optional=True)
    with np.errstate(over="ignore"):
        terms = Triples(
            np.r_[first, second, first],
            np.r_[first, second, second],
            np.r_[weight, weight, -2 * weight],
            lines * 3,
        )
    return terms.model(labels, 0.0, "max")
