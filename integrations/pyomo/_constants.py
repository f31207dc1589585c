"""How large the numbers were that Pyomo folded into an expression's constant."""

import math
from typing import Any

from pyomo.common.numeric_types import native_types
from pyomo.core import expr as nodes
from pyomo.core import value


def size_of_constant(expression: Any) -> float:
    """The constant term, had every number been positive. An infinite bound counts as 0."""
    is_compound, size = _leaf(expression)
    if is_compound:
        size = _walker().walk_expression(expression)
    return size if math.isfinite(size) else 0.0


def _leaf(node: Any) -> tuple[bool, float]:
    """Whether to go down into a node, and otherwise its size. A free variable adds nothing."""
    if type(node) in native_types:
        return False, abs(node)
    if node.is_expression_type():
        return True, 0.0
    return False, abs(value(node, exception=False) or 0.0) if node.is_fixed() else 0.0


def _combined(node: Any, sizes: list[float]) -> float:
    if isinstance(node, nodes.ProductExpression):
        return sizes[0] * sizes[1]
    if isinstance(node, nodes.DivisionExpression):
        return sizes[0] / abs(value(node.args[1], exception=False) or 1.0)
    if isinstance(node, nodes.SumExpression | nodes.NegationExpression | nodes.NPV_SumExpression):
        return sum(sizes)
    if node.is_named_expression_type():
        return sum(sizes)
    if node.is_fixed():
        return abs(value(node, exception=False) or 0.0)
    return sizes[0] * sizes[0] if isinstance(node, nodes.PowExpression) else max(sizes)


def _walker() -> Any:
    return nodes.StreamBasedExpressionVisitor(
        beforeChild=lambda node, child, index: _leaf(child), exitNode=_combined
    )
