"""toulbar2's weighted constraint files, with cost functions of at most two variables."""

import math
from collections.abc import Iterator

import numpy as np

from qpb_m2 import Model
from qpb_m2._internal import Choices, Floats, Problem, Sense, model_of, table_program

from ._content import Content
from ._limits import MAX_ENTRIES, MAX_VARIABLES
from ._text import Line, is_number, lines_of, pieces_of


class _Words:
    def __init__(self, lines: Iterator[Line], line: Line) -> None:
        self.line = line
        self._words = ((line, word) for line in lines for word in line.text.split())

    def take(self, noun: str) -> str:
        for self.line, word in self._words:  # noqa: B020
            return word
        raise self.line.error(f"the file ends where {noun} should follow; it is truncated")

    def whole(self, noun: str, least: int, most: int) -> int:
        word = self.take(noun)
        return self.line.whole(word, noun, least, most)

    def cost(self, bound: float) -> float:
        word = self.take("a cost")
        if is_number(word) and float(word) >= bound:
            return math.inf
        if (cost := self.line.real(word)) < 0:
            raise self.line.error(
                f"the cost {word} is negative; global and shared cost functions are not supported"
            )
        return cost

    def require_end(self) -> None:
        for line, word in self._words:
            raise line.error(f"{word!r} follows the last cost function that the header promises")


def read_wcsp(content: Content, sense: Sense) -> Model:
    lines = (line for line in lines_of(pieces_of(content.blocks())) if not line.text.startswith("#"))
    header = next(lines, Line(1, ""))
    fields = header.text.split()
    if len(fields) != 5 or not all(map(is_number, fields[1:])):
        raise header.error(
            "expected a name, the numbers of variables, values and functions, and a bound, "
            f"but found {header.shown()}"
        )
    size = header.size(fields[1], "variables", MAX_VARIABLES)
    largest = header.size(fields[2], "values", MAX_VARIABLES)
    functions, bound = header.size(fields[3], "cost functions", MAX_ENTRIES), float(fields[4])
    words = _Words(lines, header)
    widths = [words.whole("a domain size", 0, largest) for _ in range(size)]
    words.line.size(str(sum(widths)), "values in all", MAX_VARIABLES)

    choices = Choices(range(size), [range(width) for width in widths])
    offset, linear, room = 0.0, np.zeros(sum(widths)), MAX_ENTRIES
    entries = [(np.empty(0, int), np.empty(0, int), np.empty(0))]
    for _ in range(functions):
        arity = words.whole("the arity of a cost function", 0, 2)
        scope = [words.whole("a variable", 0, size - 1) for _ in range(arity)]
        shape, starts = [widths[variable] for variable in scope], choices.starts[scope]
        if len(set(scope)) < arity:
            raise words.line.error("a cost function names one variable twice")
        if (room := room - math.prod(shape)) < 0:
            raise words.line.error(f"the tables have more than the limit of {MAX_ENTRIES:,} cells")
        table = _table(words, shape, bound)
        if arity == 2:
            row, column = np.nonzero(table)
            entries.append((starts[0] + row, starts[1] + column, table[row, column]))
        elif arity == 1:
            linear[starts[0] : starts[0] + shape[0]] += table
        elif math.isfinite(table.item()):
            offset += table.item()
        else:
            linear[:] = math.inf
    words.require_end()
    first, second, cost = map(np.concatenate, zip(*entries, strict=True))
    return model_of(Problem.of(*table_program(choices, offset, linear, (first, second, cost)), sense))


def _table(words: _Words, shape: list[int], bound: float) -> Floats:
    table = np.full(shape, words.cost(bound))
    for _ in range(words.whole("the number of tuples", 0, MAX_ENTRIES)):
        cell = tuple(words.whole("a value", 0, width - 1) for width in shape)
        table[cell] = words.cost(bound)
    return table
