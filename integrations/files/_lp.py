"""CPLEX's LP format.

dimod's reader drops SOS sections and any text before the objective without a word, and names no line
in its errors, so it is not used.
"""

import math
import re
from collections import defaultdict

import numpy as np

from qpb_m2 import Model
from qpb_m2._internal import OBJECTIVE, Numbers, ProgramBuilder, Sense, model_of

from ._lp_tokens import INFINITY, Cursor, Token
from ._text import require_readable


class _Parser(Cursor):
    def __init__(self, text: str) -> None:
        super().__init__(text)
        self.labels: list[str] = []
        self.builder = ProgramBuilder(repr, self.labels)
        self.bounds: dict[str, list[float]] = {}  # of every variable, in order of appearance
        self.kinds: dict[str, str] = {}

    def variable(self) -> str:
        _, name, line = self.take("name", "a variable")
        self.bounds.setdefault(require_readable(name, line), [0.0, math.inf])
        return name

    def expression(self, is_objective: bool) -> tuple[float, dict[str, float], dict[tuple[str, str], float]]:
        constant, is_first = 0.0, True
        linear: dict[str, float] = defaultdict(float)
        products: dict[tuple[str, str], float] = defaultdict(float)
        while self.token.kind == "sign" or (is_first and self.token.kind not in ("section", "relation")):
            sign, is_first = self.signs(), False
            if self.skip("["):
                for pair, value in self.bracket(is_objective):
                    products[pair] += sign * value
            elif self.token.kind != "number":
                linear[self.variable()] += sign
            elif self.after.kind == "name":
                value = self.number()
                linear[self.variable()] += sign * value
            else:
                constant += sign * self.number()
        return constant, linear, products

    def bracket(self, is_objective: bool) -> list[tuple[tuple[str, str], float]]:
        terms: list[tuple[tuple[str, str], float]] = []
        while not self.skip("]"):
            if terms and self.token.kind != "sign":
                raise self.unexpected("'+', '-' or ']'")
            value = self.signs() * (self.number() if self.token.kind == "number" else 1.0)
            first = self.variable()
            if self.skip("*"):
                terms.append(((first, self.variable()), value))
            elif self.skip("^") and self.token.text == "2" and self.advance():
                terms.append(((first, first), value))
            else:
                raise self.unexpected("a product, as 'x * y' or 'x ^ 2'")
        if is_objective and not (self.skip("/") and self.token.text == "2" and self.advance()):
            raise self.unexpected("'/ 2' after the objective's ']'")
        return [(pair, value / 2 if is_objective else value) for pair, value in terms]

    def sides(self, relation: str, limit: float, bounds: list[float]) -> None:
        """Applies `... relation limit` to [lower, upper]."""
        if "<" not in relation:
            bounds[0] = limit
        if ">" not in relation:
            bounds[1] = limit

    def constraint(self) -> None:
        self.labels.append(self.label() or f"row {len(self.labels) + 1}")
        line, bounds = self.token.line, [-math.inf, math.inf]
        terms = self.expression(False)
        relation = self.take("relation", "'+', '-' or a relation such as '<='").text
        if not terms[1] and not terms[2] and self.is_ranged():
            self.sides(_mirrored(relation), terms[0], bounds)
            terms = self.expression(False)
            relation = self.take("relation", "a second relation").text
        self.sides(relation, self.limit(), bounds)
        if bounds[0] == math.inf or bounds[1] == -math.inf:
            raise line.error("the constraint has an infinite bound on the wrong side")
        self.builder.add(self.builder.constraint(bounds[0], bounds[1]), *terms)

    def is_ranged(self) -> bool:
        """Whether more than a limit follows a relation, on its line."""
        rest = re.split(r"[<>=]+", self.token.line.text.partition("\\")[0])
        return len(rest) > 2

    def bound(self) -> None:
        before = None
        if self.token.kind != "name" or self.token.text.lower() in INFINITY:
            before = self.limit(), _mirrored(self.take("relation", "a relation such as '<='").text)
        bounds = self.bounds[self.variable()]
        if before:
            self.sides(before[1], before[0], bounds)
        if not before and self.token.text.lower() == "free" and self.advance():
            bounds[:] = -math.inf, math.inf
        elif not before or self.token.kind == "relation":
            self.sides(self.take("relation", "a relation or 'free'").text, self.limit(), bounds)

    def read(self, sense: Sense) -> Model:
        if self.token.kind != "section" or self.token.text not in ("min", "max"):
            raise self.token.line.error(
                f"expected 'Minimize' or 'Maximize', but found {self.token.line.shown()}; "
                "comments start with '\\'"
            )
        _, stated, line = self.advance()
        if sense == "max" != stated:
            raise line.error("the file says to minimise, so it cannot be maximised")
        self.label()
        self.builder.add(OBJECTIVE, *self.expression(True))
        while (section := self.take("section", "'+', '-' or a section such as 'Subject To'")).text != "end":
            self.section(section)
        if self.token.text != "nothing" or self.token.kind != "section":
            raise self.token.line.error("there is text after 'End'")

        names = list(self.bounds)
        lower, upper = np.array(list(self.bounds.values())).reshape(-1, 2).T
        is_binary = np.array([self.kinds.get(name) == "binary" for name in names], bool)
        lower, upper = np.where(is_binary, (np.maximum(lower, 0), np.minimum(upper, 1)), (lower, upper))
        continuous = np.array([name not in self.kinds for name in names], bool)
        return model_of(self.builder.build(Numbers(tuple(names)), names, lower, upper, continuous, stated))

    def section(self, heading: Token) -> None:
        if heading.text == "nothing":
            raise heading.line.error("the file has no 'End'; it is truncated")
        if heading.text in ("min", "max"):
            raise heading.line.error("this is a second objective")
        while self.token.kind != "section":
            if heading.text == "constraints":
                self.constraint()
            elif heading.text == "bounds":
                self.bound()
            elif heading.text == "unsupported":
                raise heading.line.error(f"the section {heading.line.shown()} is not supported")
            elif self.kinds.get(name := self.variable()) != "binary":
                self.kinds[name] = heading.text


def _mirrored(relation: str) -> str:
    return relation.translate(str.maketrans("<>", "><"))


def read_lp(text: str, sense: Sense) -> Model:
    return _Parser(text).read(sense)
