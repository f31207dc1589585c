"""CP-SAT as a judge. It is a program of its own, since OR-Tools and highspy cannot share a process.

It reads pickled models of plain integers from standard input, and writes an answer for each.
"""

import pickle
import sys

from ortools.sat.python import cp_model


def judged(upper: list, costs: list, products: list, squares: list, rows: list, seconds: float) -> tuple:
    """Whether it has proved anything, and its best point or None."""
    model = cp_model.CpModel()
    x = [model.new_int_var(0, most, "") for most in upper]
    objective = [cost * each for cost, each in zip(costs, x, strict=True)]
    for i, j, weight in products:
        model.add_multiplication_equality(
            product := model.new_int_var(0, upper[i] * upper[j], ""), x[i], x[j]
        )
        objective.append(weight * product)
    for terms, target, weight in squares:
        reach = abs(target) + sum(abs(size) * upper[i] for i, size in terms)
        miss, square = model.new_int_var(0, reach, ""), model.new_int_var(0, reach**2, "")
        model.add_abs_equality(miss, sum(size * x[i] for i, size in terms) - target)
        model.add_multiplication_equality(square, miss, miss)
        objective.append(weight * square)
    for terms, least, most in rows:
        model.add_linear_constraint(sum(size * x[i] for i, size in terms), least, most)
    model.minimize(sum(objective))
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, 1
    solver.parameters.linearization_level = 2
    status = solver.solve(model)
    assert status != cp_model.MODEL_INVALID, model.validate()
    has_point = status in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    return status in (cp_model.OPTIMAL, cp_model.INFEASIBLE), list(
        map(solver.value, x)
    ) if has_point else None


if __name__ == "__main__":
    while sys.stdin.buffer.peek(1):
        pickle.dump(judged(*pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
        sys.stdout.flush()
