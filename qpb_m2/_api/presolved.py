"""The public `presolve`, and its answer."""

from collections.abc import Hashable, Mapping
from functools import cached_property
from typing import Any

from qpb_m2._api.model import Model, model_of, problem_of
from qpb_m2._core import Deadline, as_html, limited_threads
from qpb_m2._pipeline import presolved_as_near
from qpb_m2._reformulate.presolve import Chain, reduce, unreduced


class Presolved:
    """A smaller model, and the way back.

    Attributes:
        model: what is left, with the same labels and sense, and the offset included.
    """

    __module__ = "qpb_m2"

    def __init__(self, original: Model, chain: Chain) -> None:
        self._original, self._chain = problem_of(original), chain
        self._left = self._original.reduced(chain.program, chain.columns)
        self.model = original if self._left is self._original else model_of(self._left)

    def restore(self, assignment: Mapping[Any, Any]) -> dict[Any, Any]:
        """Extends an assignment of `model` to one of the same energy, and an optimum to an optimum."""
        return self._original.decode(self._chain.postsolve(self._left.encode(assignment)[None])[0])

    @cached_property
    def removed(self) -> dict[str, tuple[Hashable, ...]]:
        """The variables removed by each of "components", "elimination", "pieces" and "persistency"."""
        return {
            rule: tuple(self._original.domains.take(columns[~self._original.pays[columns]]).labels)
            for rule, columns in self._chain.removed().items()
        }

    def __repr__(self) -> str:
        before, after = len(self._original.labels), len(self._left.labels)
        counts = "".join(
            f", {len(labels):,} removed by {rule}" for rule, labels in self.removed.items() if labels
        )
        return f"<Presolved: {after:,} of {before:,} variables left{counts}>"

    def _repr_html_(self) -> str:
        return as_html(repr(self)[1:-1])


def chain_of(presolved: Presolved) -> Chain:
    return presolved._chain


def presolve(model: Model, *, time_limit: float | None = None, threads: int | None = None) -> Presolved:
    """Removes the variables whose best values can be worked out, from the rest or outright.

    >>> reduced = presolve(Model.from_qubo({(1, 1): 1, (0, 0): -1}))
    >>> reduced.model.variables, reduced.model.energy({}), reduced.restore({})
    ((), -1.0, {1: 0, 0: 1})
    """
    problem, deadline = problem_of(model), Deadline(time_limit)
    with limited_threads(threads):
        chain = presolved_as_near(problem, unreduced(problem.program), deadline)
        return Presolved(model, reduce(chain, deadline))
