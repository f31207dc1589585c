"""The public `solve`."""

from collections.abc import Callable

from qpb_m2._api.host import Host
from qpb_m2._api.model import Model, problem_of
from qpb_m2._api.outcome import Outcome
from qpb_m2._api.result import Result
from qpb_m2._api.settings import plan_of
from qpb_m2._core import limited_threads
from qpb_m2._pipeline import Narrator, run_pipeline
from qpb_m2._problem import Assignment


def solve(
    model: Model,
    *,
    host: Host | str | None = "auto",
    time_limit: float | None = None,
    presolve: bool = True,
    start: Assignment | None = None,
    seed: int = 0,
    log: Callable[[str], object] | None = None,
    threads: int | None = None,
) -> Result:
    """Optimises a model: by flow, with a certificate, where that is possible.

    Args:
        host: takes what is left of any other model, while a search looks for good points. "highs", a `Host`,
            or None to stop there, with the status "unknown".
        time_limit: in seconds, for the whole solve. The best assignment and bound so far are returned.
        presolve: whether to reduce, eliminate and bound a model that the flow cannot take.
        start: an assignment. If it is feasible, the answer is no worse.
        seed: for the search. Without a time limit, equal seeds and threads give equal answers.
        log: is called with a line of text at each stage, better point or better bound.
        threads: at most so many cores are busy, the host's included. None is all that the process may use.

    >>> result = solve(Model.from_qubo({("a", "a"): -1, ("b", "b"): -2, ("a", "b"): 3}))
    >>> result.status, result.method, result.value, result.assignment
    ('optimal', 'flow', -2.0, {'a': 0, 'b': 1})
    """
    plan = plan_of(host, time_limit, seed=seed, threads=threads, presolve=presolve)
    problem = problem_of(model)
    if log is not None:
        plan = plan._replace(callback=Narrator(log), is_watched=True)
    if start is not None:
        plan = plan._replace(start=problem.encode(start))
    with limited_threads(threads):
        return Outcome(run_pipeline(problem, plan)).result()
