"""Reads Pyomo expressions into a `ProgramBuilder`, without multiplying out the objective's squares."""

import math
from collections import defaultdict
from typing import Any

from pyomo.common.numeric_types import native_types
from pyomo.core import expr as nodes
from pyomo.repn.quadratic import QuadraticRepnVisitor

from qpb_m2._internal import OBJECTIVE, ProgramBuilder, shortened

from ._constants import size_of_constant


class NotQuadratic(Exception):
    """The model is beyond this package, and goes to the host whole. The message is one sentence."""

    def __init__(self, message: str, *, is_nonlinear: bool = False) -> None:
        super().__init__(message)
        self.is_nonlinear = is_nonlinear


class _Recorder:
    """Notes each variable met, even if its terms cancel. Pyomo's recorder would note its whole array."""

    def __init__(self) -> None:
        self.var_map: dict[int, Any] = {}
        self.var_order: dict[int, int] = {}

    def add(self, variable: Any) -> None:
        key = id(variable)
        self.var_order[key] = len(self.var_map)
        self.var_map[key] = variable


class TermReader:
    """Variables are keyed by `id`. Use a reader for one solve only: the visitor caches named expressions."""

    def __init__(self) -> None:
        self._visitor = QuadraticRepnVisitor({}, var_recorder=_Recorder())
        self.variables: dict[int, Any] = self._visitor.var_map
        self.largest_constant = 0.0  # of a constraint, among those that were rounded

    def read(self, builder: ProgramBuilder, row: int, expression: Any, owner: Any, factor: float = 1) -> Any:
        """Adds an expression to a row, and returns its constant."""
        terms = self._visitor.walk_expression(
            expression if factor == 1 else nodes.ProductExpression((factor, expression))
        )
        if terms.nonlinear is not None:
            subject = f"{'The objective' if row == OBJECTIVE else 'Constraint'} {owner.name!r}"
            term = shortened(str(_first_term(terms.nonlinear)), 80)
            raise NotQuadratic(f"{subject} is not quadratic: it has the term {term}.", is_nonlinear=True)
        builder.add(row, terms.constant, terms.linear, terms.quadratic)
        return terms.constant

    def read_constraint(self, builder: ProgramBuilder, constraint: Any) -> None:
        """Pyomo adds up constants, parameters and fixed variables, and keeps no trace of their rounding."""
        lower, body, upper = constraint.to_bounded_expression(True)
        row = builder.constraint(-math.inf if lower is None else lower, math.inf if upper is None else upper)
        constant = self.read(builder, row, body, constraint)
        if any(isinstance(number, float) and not number.is_integer() for number in (constant, lower, upper)):
            parts = constraint.to_bounded_expression(False)
            size = sum(size_of_constant(part) for part in parts if part is not None)
            builder.note_rounding(row, size)
            self.largest_constant = max(self.largest_constant, size)

    def read_objective(self, builder: ProgramBuilder, objective: Any) -> None:
        """Goes down through sums, constant factors and named expressions, to find the squares."""
        others: dict[float, list[Any]] = defaultdict(list)
        pending: list[tuple[Any, float]] = [(objective.expr, 1)]
        while pending:
            node, factor = pending.pop()
            kind = type(node)
            if kind is nodes.SumExpression:
                pending.extend((term, factor) for term in reversed(node.args))
            elif kind is nodes.NegationExpression:
                pending.append((node.args[0], -factor))
            elif kind not in native_types and node.is_named_expression_type() and node.expr is not None:
                pending.append((node.expr, factor))
            elif kind is nodes.DivisionExpression and (divisor := self._number(node.args[1])):
                pending.append((node.args[0], factor / divisor))
            elif kind is nodes.ProductExpression and (scale := self._number(node.args[0])):
                pending.append((node.args[1], factor * scale))
            elif kind is nodes.ProductExpression and (scale := self._number(node.args[1])):
                pending.append((node.args[0], factor * scale))
            elif not self._read_square(builder, node, factor):
                others[factor].append(node)
        for factor, terms in others.items():
            self.read(builder, OBJECTIVE, nodes.SumExpression(terms), objective, factor)

    def _number(self, expression: Any) -> float | None:
        """The value of an expression without free variables."""
        pending = [expression]
        while pending:
            node = pending.pop()
            if type(node) in native_types or not node.is_potentially_variable():
                continue
            if node.is_expression_type():
                pending.extend(node.args)
            elif not node.fixed:
                return None
        terms = self._visitor.walk_expression(expression)
        return terms.constant if isinstance(terms.constant, int | float) and terms.nonlinear is None else None

    def _linear(self, expression: Any) -> Any:
        terms = self._visitor.walk_expression(expression)
        return terms if terms.linear and not terms.quadratic and terms.nonlinear is None else None

    def _read_square(self, builder: ProgramBuilder, node: Any, factor: float) -> bool:
        """Takes s**2, and any product of two proportional sums, such as s * s or 2 * s * (s - 1)."""
        if type(node) is nodes.PowExpression and self._number(node.args[1]) == 2:
            first = second = self._linear(node.args[0])
        elif type(node) is nodes.ProductExpression and all(_is_compound(side) for side in node.args):
            first, second = map(self._linear, node.args)
        else:
            return False
        if first is None or second is None or first.linear.keys() != second.linear.keys():
            return False
        some = next(iter(first.linear))
        ratio = second.linear[some] / first.linear[some]
        if first is not second and any(
            second.linear[key] != ratio * value for key, value in first.linear.items()
        ):
            return False
        builder.add(builder.square(factor * ratio), first.constant, first.linear)
        if rest := factor * (second.constant - ratio * first.constant):
            builder.add(
                OBJECTIVE, rest * first.constant, {key: rest * value for key, value in first.linear.items()}
            )
        return True


def _first_term(expression: Any) -> Any:
    while isinstance(expression, nodes.SumExpression):
        expression = expression.args[0]
    return expression


def _is_compound(node: Any) -> bool:
    return (
        type(node) not in native_types
        and node.is_expression_type()
        and type(node) is not nodes.MonomialTermExpression
    )
