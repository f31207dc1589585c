"""The MPS format, free or fixed, with quadratic sections. Names have no spaces.

HiGHS's reader is not used: it drops tiny coefficients and repeated entries, and takes no quadratic row.
"""

import math
import re
from array import array
from collections.abc import Callable, Iterator

import numpy as np

from qpb_m2 import Model, ModelError
from qpb_m2._internal import OBJECTIVE, Floats, Indices, Polynomials, Sense

from ._content import Content
from ._limits import MAX_TERMS
from ._listing import Table
from ._programs import Bounded, program_model
from ._text import Line, lines_of, pieces_of, stated_sense

NO_BOUND = 1e30
"""How CPLEX and Gurobi write infinity."""

UNSUPPORTED = ("SOS", "SETS", "INDICATORS", "GENCONS", "PWLOBJ", "PWLNAM", "LAZYCONS", "USERCUTS", "CSECTION")
BOUNDS_WITH_VALUE, BOUNDS_WITHOUT = ("UP", "LO", "FX", "LI", "UI"), ("FR", "MI", "PL", "BV")

Fields = list[str]


class _Terms:
    """Two indices and a value for each term, with its line."""

    def __init__(self) -> None:
        self._indices, self._values = array("I"), array("d")

    def add(self, line: Line, first: int, second: int, value: float) -> None:
        self._indices.extend((first, second, line.number))
        self._values.append(value)

    def table(self) -> Table:
        first, second, lines = np.frombuffer(self._indices, "I").reshape(-1, 3).T.astype(np.int64)
        return Table([first, second, np.frombuffer(self._values)], lines)


class _Reader:
    def __init__(self, sense: Sense) -> None:
        self.asked = self.sense = sense
        self.objective: str | None = None
        self.rows: dict[str, int] = {}
        self.relations = ["N"]  # of each row, from the objective on
        self.columns: dict[str, int] = {}
        self.is_integer: list[bool] = []
        self.linear, self.pairs = _Terms(), _Terms()  # the second of the current quadratic section
        self.products: list[tuple[Indices, Indices, Indices, Floats]] = []
        self.sides: dict[str, dict[int, float]] = {"RHS": {}, "RANGES": {}}
        self.lower: dict[int, float] = {}
        self.upper: dict[int, tuple[float, Line]] = {}
        self.set_names: dict[str, str] = {}
        self.section, self.owner = "", OBJECTIVE
        self.is_in_markers = False

    def read(self, lines: Iterator[Line]) -> None:
        readers: dict[str, Callable[[Line, Fields], None]] = {
            **{"OBJSENSE": self.state_sense, "OBJNAME": self.name_objective, "ROWS": self.row},
            **{"COLUMNS": self.column, "RHS": self.side, "RANGES": self.side, "BOUNDS": self.bound},
            **dict.fromkeys(("QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX"), self.product),
        }
        headings, line = {*readers, *UNSUPPORTED, "NAME", "ENDATA"}, Line(1, "")
        for count, line in enumerate(lines):
            if count > MAX_TERMS:
                raise line.error(f"this is beyond the limit of {MAX_TERMS:,} lines")
            fields = line.text.split()
            word = "" if line.text[0].isspace() else fields[0].upper()
            is_heading = word in headings and (len(fields) < 3 or word == "NAME")
            if line.text[0] == "*":
                self.comment(line)
            elif is_heading:
                self.begin(line, word, fields[1:])
                if fields[1:] and word in ("OBJSENSE", "OBJNAME"):
                    readers[word](line, fields[1:])
            elif self.section in readers:
                readers[self.section](line, fields)
            else:
                raise line.error(
                    f"expected a section such as ROWS, but found {line.shown()}; comments start with '*'"
                )
        if self.section != "ENDATA":
            raise line.error("the file has no ENDATA; it is truncated")

    def comment(self, line: Line) -> None:
        """PuLP gives the sense only in a comment."""
        if stated := re.fullmatch(r"\*\s*SENSE\s*:\s*(\w+)\s*", line.text, re.IGNORECASE):
            self.state_sense(line, [stated[1]])

    def begin(self, line: Line, section: str, rest: Fields) -> None:
        if self.section == "ENDATA":
            raise line.error("there is text after ENDATA")
        if section in UNSUPPORTED:
            raise line.error(f"the section {section} is not supported")
        self.close_products()
        self.section, self.owner = section, OBJECTIVE
        if section == "QCMATRIX" or (section == "QSECTION" and rest):
            self.owner = _known(self.rows, "".join(rest), "row", line)
            if (self.owner == OBJECTIVE) != (section == "QSECTION"):
                raise line.error(
                    "solvers scale this section differently; use QUADOBJ or QMATRIX for the objective, "
                    "and QCMATRIX for a constraint"
                )

    def state_sense(self, line: Line, fields: Fields) -> None:
        if not (stated := re.fullmatch(r"(MIN|MAX)(IMI[SZ]E)?", " ".join(fields).upper())):
            raise line.error(f"expected MIN or MAX, but found {line.shown()}")
        self.sense = stated_sense("max" if stated[1] == "MAX" else "min", self.asked, line)

    def name_objective(self, line: Line, fields: Fields) -> None:
        _require(len(fields) == 1 and not self.rows and not self.objective, "one name, before ROWS", line)
        self.objective = fields[0]

    def row(self, line: Line, fields: Fields) -> None:
        """The first free row is the objective, unless OBJNAME names another."""
        _require(
            len(fields) == 2 and fields[0].upper() in ("N", "L", "G", "E"), "N, L, G or E, and a name", line
        )
        relation, name = fields[0].upper(), fields[1]
        if name in self.rows:
            raise line.error(f"the row {name!r} is declared twice")
        if relation == "N" and self.objective in (None, name):
            self.objective, self.rows[name] = name, OBJECTIVE
        else:
            self.rows[name] = len(self.relations)
            self.relations.append(relation)

    def column(self, line: Line, fields: Fields) -> None:
        if len(fields) == 3 and fields[1] == "'MARKER'":
            _require(fields[2] in ("'INTORG'", "'INTEND'"), "'INTORG' or 'INTEND'", line)
            self.is_in_markers = fields[2] == "'INTORG'"
            return
        _require(len(fields) in (3, 5), "a column, and one or two rows with a value each", line)
        column = self.columns.setdefault(fields[0], len(self.columns))
        if column == len(self.is_integer):
            self.is_integer.append(self.is_in_markers)
        elif self.is_integer[column] != self.is_in_markers:
            raise line.error(f"the column {fields[0]!r} is both inside and outside the integer markers")
        for name, value in zip(fields[1::2], fields[2::2], strict=True):
            row, coefficient = _known(self.rows, name, "row", line), line.real(value)
            if coefficient:  # SCIP repeats zeros
                self.linear.add(line, row, column, coefficient)

    def side(self, line: Line, fields: Fields) -> None:
        """A right-hand side or a range. The name of its set may be left out."""
        _require(2 <= len(fields) <= 5, "one or two rows with a value each", line)
        if len(fields) % 2:
            self.require_one_set(line, fields.pop(0))
        for name, value in zip(fields[::2], fields[1::2], strict=True):
            row, given = _known(self.rows, name, "row", line), self.sides[self.section]
            if row in given:
                raise line.error(f"the row {name!r} is in {self.section} twice")
            given[row] = line.real(value) if row == OBJECTIVE else line.limit(value, NO_BOUND)

    def bound(self, line: Line, fields: Fields) -> None:
        kind = fields.pop(0).upper()
        if kind not in BOUNDS_WITH_VALUE + BOUNDS_WITHOUT:
            raise line.error(f"the bound {kind[:50]!r} is not supported")
        has_value = kind in BOUNDS_WITH_VALUE or len(fields) == 3
        _require(len(fields) - has_value in (1, 2), "a type, a set, a column and a value", line)
        value = line.limit(fields.pop(), NO_BOUND) if has_value else 0.0
        column = _known(self.columns, fields.pop(), "column", line)
        if fields:
            self.require_one_set(line, fields[0])
        lower = {"LO": value, "LI": value, "FX": value, "FR": -math.inf, "MI": -math.inf, "BV": 0.0}
        upper = {"UP": value, "UI": value, "FX": value, "FR": math.inf, "PL": math.inf, "BV": 1.0}
        if kind in lower:
            self.lower[column] = lower[kind]
        if kind in upper:
            self.upper[column] = upper[kind], line
        self.is_integer[column] |= kind in ("LI", "UI", "BV")

    def require_one_set(self, line: Line, name: str) -> None:
        if self.set_names.setdefault(self.section, name) != name:
            raise line.error(f"{name[:50]!r} is a second set of {self.section}, and only one can be read")

    def product(self, line: Line, fields: Fields) -> None:
        _require(len(fields) == 3, "two columns and a value", line)
        first = _known(self.columns, fields[0], "column", line)
        second = _known(self.columns, fields[1], "column", line)
        self.pairs.add(line, first, second, line.real(fields[2]))

    def close_products(self) -> None:
        """The objective has x'Qx / 2 and a constraint x'Qx. QUADOBJ and QSECTION list one triangle of Q."""
        table, self.pairs = self.pairs.table(), _Terms()
        first, second, value = table.columns
        keys, mirrors = first * len(self.columns) + second, second * len(self.columns) + first
        if self.section != "QCMATRIX":  # there SCIP repeats entries, and they add
            table.require_distinct(keys, "pair")
        is_whole = self.section in ("QMATRIX", "QCMATRIX")
        if (is_wrong := (first != second) & (np.isin(mirrors, keys) != is_whole)).any():
            listed = (
                "both triangles, but this entry has no" if is_whole else "one triangle, but this entry has a"
            )
            raise table.error(is_wrong.argmax(), f"{self.section} lists {listed} mirror image")
        is_halved = (self.owner == OBJECTIVE) & (is_whole | (first == second))
        self.products.append(
            (np.full(len(value), self.owner), first, second, np.where(is_halved, value / 2, value))
        )

    def variables(self) -> Bounded:
        """An integer column without any bound is binary, as for CPLEX, Gurobi, SCIP and HiGHS."""
        lower, upper = np.zeros(len(self.columns)), np.where(self.is_integer, 1.0, math.inf)
        for column, value in self.lower.items():
            lower[column], upper[column] = value, math.inf
        for column, (value, line) in self.upper.items():
            if value < 0 and column not in self.lower:
                raise line.error("solvers differ on a negative upper bound without a lower one; add MI or LO")
            upper[column] = value
        return Bounded(list(self.columns), lower, upper)

    def constraints(self) -> Bounded:
        lower, upper = [], []
        for row, relation in enumerate(self.relations[1:], 1):
            side, width = self.sides["RHS"].get(row, 0.0), self.sides["RANGES"].get(row)
            if relation == "E":
                below, above = -min(width or 0, 0), max(width or 0, 0)
            else:
                reach = math.inf if width is None else abs(width)
                below, above = {"L": (reach, 0), "G": (0, reach), "N": (math.inf, math.inf)}[relation]
            lower.append(-math.inf if below == math.inf else side - below)
            upper.append(math.inf if above == math.inf else side + above)
        return Bounded([name for name, row in self.rows.items() if row], np.array(lower), np.array(upper))


def _require(holds: bool, wanted: str, line: Line) -> None:
    if not holds:
        raise line.error(f"expected {wanted}, but found {line.shown()}")


def _known(names: dict[str, int], name: str, noun: str, line: Line) -> int:
    if name not in names:
        raise line.error(f"the {noun} {name[:50]!r} has not been declared")
    return names[name]


def read_mps(content: Content, sense: Sense) -> Model:
    file = _Reader(sense)
    file.read(lines_of(pieces_of(content.blocks()), trimmed=False))
    if file.objective is not None and file.rows.get(file.objective) != OBJECTIVE:
        raise ModelError(f"OBJNAME names {file.objective[:50]!r}, which is no free row")
    linear = file.linear.table()
    row, column, value = linear.columns
    linear.require_distinct(row * len(file.columns) + column, "entry")
    of, first, second, weight = map(np.concatenate, zip(*file.products, strict=True))
    constant = -file.sides["RHS"].get(OBJECTIVE, 0.0)
    terms = Polynomials(
        (np.array([OBJECTIVE]), [constant]), (row, column, value), (of, first, second, weight)
    )
    return program_model(
        file.variables(), np.array(file.is_integer, bool), file.constraints(), terms, file.sense
    )
