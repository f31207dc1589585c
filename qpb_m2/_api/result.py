"""What a solve found, with the user's labels."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, fields
from functools import partial
from itertools import islice
from typing import Any, cast

from qpb_m2._api.pickling import VERSION, require_version
from qpb_m2._core import as_html, as_text
from qpb_m2._network.certificate import Certificate
from qpb_m2._pipeline import Method, Status

MAX_SHOWN = 12
"""Variables that a notebook displays: about a line of them."""


class _OnFirstUse:
    """A field that may be given as a function. A dict of ten million labels takes a second to make."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, instance: object, owner: type | None = None) -> Any:
        if instance is None:
            return None  # the field's default
        if isinstance(value := vars(instance)[self._name], partial):
            value = vars(instance)[self._name] = value()
        return value

    def __set__(self, instance: object, value: Mapping[Any, Any] | partial[Any] | None) -> None:
        vars(instance)[self._name] = value


@dataclass(frozen=True, repr=False)
class Result:
    """The answer of `solve`.

    Attributes:
        status: "optimal", "feasible" (not proved optimal), "infeasible", "unbounded", or "unknown" (no
            assignment).
        assignment: a dict from label to value, or None.
        value: the objective there, in the model's own sense and with its offset, or None.
        bound: no assignment is better than this; None if no bound is known.
        method: "flow" (with a certificate), "presolve" (this package alone, after reductions) or "host".
        reason: why there is no optimum or no proof; and then why the flow did not solve the model.
        certificate: what `verify` checks, if the method is "flow".
        conflict: the labels of constraints that cannot hold together, if the flow found some. `find_conflict`
            gives a minimal set for any model.
        stage: the stage that ended the solve, such as "flow" or "host". None in a result of an older release.
    """

    __module__ = "qpb_m2"

    status: Status
    assignment: Mapping[Any, Any] | None = cast(None, _OnFirstUse())
    value: float | None = None
    bound: float | None = None
    method: Method = "host"
    reason: str | None = None
    certificate: Certificate | None = field(default=None, compare=False)
    conflict: tuple[Hashable, ...] = ()
    stage: str | None = field(default=None, compare=False)  # under a time limit it depends on timing

    @property
    def gap(self) -> float | None:
        """The distance from `value` to `bound`, or None if either is unknown."""
        return None if self.value is None or self.bound is None else abs(self.value - self.bound)

    def __getstate__(self) -> dict[str, Any]:
        certificate = self.certificate and dict(vars(self.certificate))
        return {**vars(self), "assignment": self.assignment, "version": VERSION, "certificate": certificate}

    def __setstate__(self, state: dict[str, Any]) -> None:
        require_version(state, "result")
        state = {"stage": None, **state}
        certificate = state["certificate"] and Certificate(**{"layout": 1, **state["certificate"]})
        vars(self).update({entry.name: state[entry.name] for entry in fields(self)}, certificate=certificate)

    def __repr__(self) -> str:
        shown = ["status", "value", "bound", "method"]
        if self.reason is not None:
            shown.append("reason")
        return f"Result({', '.join(f'{name}={getattr(self, name)!r}' for name in shown)})"

    def __str__(self) -> str:
        shown = {name: getattr(self, name) for name in ("status", "method", "value", "bound", "reason")}
        lines = [f"{name:<7} {as_text(entry)}" for name, entry in shown.items() if entry is not None]
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        items = [
            f"{label!r}: {value!r}" for label, value in islice((self.assignment or {}).items(), MAX_SHOWN + 1)
        ]
        if len(items) > MAX_SHOWN:
            items[-1] = "..."
        shown = ", ".join(items)
        return as_html(f"{self}\n{{{shown}}}" if items else str(self))
