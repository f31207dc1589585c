"""A point for a caller that must have one, where no feasible point is known."""

from collections.abc import Collection, Hashable

from qpb_m2._api.outcome import Outcome
from qpb_m2._core import Floats
from qpb_m2._pipeline import Plan, run_pipeline
from qpb_m2._problem import Numbers, Problem
from qpb_m2._problem.reading import Price, soften
from qpb_m2._reformulate.presolve import quick_point


def give_a_point(outcome: Outcome, plan: Plan, kept: Collection[Hashable] = ()) -> None:
    """The one that misses the constraints by the least in all, as far as the plan's time allows.

    The constraints with the `kept` labels hold. If the rest turn out to hold too, the outcome says so.
    """
    problem = outcome.problem
    x = outcome.x = problem.completed(_least_violating(problem, plan, kept))
    outcome.value = problem.value(x)
    if problem.program.is_feasible(x):
        outcome.status, outcome.finding = (
            "feasible",
            "No optimum was proved: this point ignores the objective.",
        )


def _least_violating(problem: Problem, plan: Plan, kept: Collection[Hashable]) -> Floats:
    hard = problem.hard_part()
    if not (isinstance(problem.domains, Numbers) and hard.constraints):
        return quick_point(problem.program)
    prices = {row: Price(1.0, 1) for row, label in enumerate(hard.constraints.labels) if label not in kept}
    program, extension = soften(hard, prices)
    elastic = Problem(problem.domains, program, extension=extension)
    found = run_pipeline(
        elastic, plan._replace(start=elastic.completed(quick_point(program)))
    ).progress.incumbent
    return (quick_point(program) if found is None else found)[: hard.size]
