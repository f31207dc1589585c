"""The square of the amount by which a soft row of real numbers is missed."""

from dataclasses import replace

import numpy as np

from qpb_m2._core.program import Program
from qpb_m2._problem import Problem


def with_squared_amounts(problem: Problem) -> Program:
    """The program holds each as a row, amount * excess <= square, which an exact linear model can take.

    That row's relaxation is weak. Here the amount's own square is in the objective, and is convex.
    """
    program, is_amount = problem.program, problem.pays & problem.program.continuous
    constraints, products = program.constraints, program.constraints.products
    rows, where = np.unique(products.row[is_amount[products.second]], return_index=True)
    if not len(rows):
        return program
    amount = products.second[is_amount[products.second]][where]
    square = amount + 1
    linear, diagonal, upper = program.linear.copy(), program.diagonal.copy(), program.upper.copy()
    diagonal[amount], linear[square], upper[square] = program.linear[square], 0.0, 0.0
    others = constraints.within(np.ones(program.size, bool), ~np.isin(np.arange(len(constraints)), rows))
    return replace(program, linear=linear, diagonal=diagonal, upper=upper, constraints=others)
