"""The public `Model`."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
import scipy.sparse as sp

from qpb_m2._base import ModelError
from qpb_m2._labels import Assignment, Choices, Extension, Numbers, SpinForm
from qpb_m2._milp import Milp, linearise
from qpb_m2._model import state
from qpb_m2._native import Floats, Indices
from qpb_m2._program import Program, to_finite
from qpb_m2._reading import Terms, read_graph, read_ising, read_matrix, read_tables

Sense = Literal["min", "max"]


class Model:
    """A quadratic objective over labelled variables. It owns a copy of its data and never changes.

    Build one with `from_qubo`, `from_ising`, `from_networkx` or `from_tables`.

    >>> model = Model.from_qubo({("a", "a"): 1, ("b", "b"): -2, ("a", "b"): 3})
    >>> model.variables
    ('a', 'b')
    >>> model.energy({"a": 1, "b": 1})
    2.0
    """

    __module__ = "qpb_m2"

    _domains: Numbers | Choices
    _program: Program  # always a minimisation
    _sign: float  # -1 if the program is the negated objective
    _spins: SpinForm | None
    _extend: Extension | None

    def __init__(self) -> None:
        raise TypeError("use Model.from_qubo, from_ising, from_networkx or from_tables")

    @classmethod
    def _of(
        cls,
        domains: Numbers | Choices,
        program: Program,
        sense: str = "min",
        *,
        spins: SpinForm | None = None,
        extend: Extension | None = None,
    ) -> "Model":
        """`program` holds the objective as the user wrote it, whatever the sense."""
        model = cls.__new__(cls)
        model._sign = _sign_of(sense)
        program.require_representable()
        model._domains, model._spins, model._extend = domains, spins, extend
        model._program = program if model._sign > 0 else program.negated()
        return model

    @classmethod
    def _of_spins(cls, labels: Sequence[Hashable], ising: Program, sense: str = "min") -> "Model":
        """`ising` holds the coefficients of the spins themselves."""
        ising.require_representable()
        program, spins = SpinForm.convert(ising)
        return cls._of(Numbers(labels, np.ones(len(labels), bool)), program, sense, spins=spins)

    @classmethod
    def _of_terms(cls, terms: Terms, linear: Floats | None, offset: float, spin: bool, sense: str) -> "Model":
        offset = to_finite(offset, "the offset")
        with np.errstate(over="ignore", invalid="ignore"):
            if spin:
                assert linear is not None
                ising = Program.qubo(offset + float(terms.diagonal.sum()), linear, terms.couplings)
                return cls._of_spins(terms.labels, ising, sense)
            linear = terms.diagonal if linear is None else linear + terms.diagonal
        return cls._of(Numbers(terms.labels), Program.qubo(offset, linear, terms.couplings), sense)

    @classmethod
    def from_qubo(cls, Q: Any, offset: float = 0, *, sense: Sense = "min") -> "Model":
        """x'Qx + offset over {0, 1}.

        `Q` is a dict `{(u, v): weight}`, an array or a SciPy sparse matrix. Entries (u, v) and (v, u) add.
        A dict's variables keep the order in which they first appear.
        """
        return cls._of_terms(read_matrix(Q, "Q"), None, offset, False, sense)

    @classmethod
    def from_ising(cls, h: Any, J: Any, offset: float = 0, *, sense: Sense = "min") -> "Model":
        """h's + s'Js + offset over {-1, +1}.

        `h` is a dict or a list, and `J` is anything that `from_qubo` takes. J's diagonal is a constant.
        """
        return cls._of_terms(*read_ising(h, J), offset, True, sense)

    @classmethod
    def from_networkx(
        cls,
        G: Any,
        vartype: Any = None,
        *,
        node_attribute: str | None = None,
        edge_attribute: str | None = None,
        offset: float | None = None,
        sense: Sense = "min",
    ) -> "Model":
        """A variable for each node and a coupling for each edge. Parallel and opposite edges add.

        The attribute read is "bias" where the graph uses it, and otherwise "weight". A missing value is 0,
        except that an edge without a "weight" counts 1, as in networkx. `vartype` is "binary" or "spin".
        It and `offset` default to the graph's own, as dimod sets them, and then to "binary" and 0.
        """
        terms, linear = read_graph(G, node_attribute, edge_attribute)
        if vartype is None:
            vartype = getattr(G, "vartype", G.graph.get("vartype", "binary"))
        if offset is None:
            offset = getattr(G, "offset", G.graph.get("offset", 0))
        kind = str(getattr(vartype, "name", vartype)).lower()
        if kind not in ("binary", "spin"):
            raise ModelError(f"vartype must be 'binary' or 'spin', not {vartype!r}")
        return cls._of_terms(terms, linear, offset, kind == "spin", sense)

    @classmethod
    def from_tables(cls, unary: Any, binary: Any, offset: float = 0, *, sense: Sense = "min") -> "Model":
        """A sum of cost tables over variables with finite domains.

        `unary` maps a variable to its list of costs, or to `{value: cost}`. `binary` maps `(u, v)` to a table
        with a row for each value of u. An infinite cost (minus infinity when maximising) forbids that value
        or pair.
        """
        forbidding = _sign_of(sense) * math.inf
        return cls._of(*read_tables(unary, binary, to_finite(offset, "the offset"), forbidding), sense)

    @cached_property
    def variables(self) -> tuple[Hashable, ...]:
        """The labels, in order."""
        return tuple(self._domains.labels)

    @property
    def sense(self) -> Sense:
        return "min" if self._sign > 0 else "max"

    def energy(self, assignment: Assignment) -> float:
        """The objective at a mapping from label to value. It is infinite where a table forbids the values."""
        x = self._encode(assignment)
        if isinstance(self._domains, Choices) and not self._program.is_feasible(x):
            return self._sign * math.inf
        return self._value(x)

    def to_qubo(self) -> tuple[sp.csr_array, float]:
        """An upper triangular Q and an offset, with x'Qx + offset as the objective.

        Rows follow `variables`, and x is 1 where a spin is +1. The model must be binary and unconstrained.
        """
        program = self._program.expanded()
        if not program.is_qubo or isinstance(self._domains, Choices):
            raise ModelError(
                "the model has constraints or variables that are not binary, so it is not a QUBO"
            )
        triangle = program.couplings.matrix()
        upper = triangle.T if program.couplings.earlier else triangle
        matrix = sp.csr_array(self._sign * (upper + sp.diags_array(program.linear, shape=upper.shape)))
        return matrix, self._sign * program.offset + 0.0

    def to_milp(self) -> Milp:
        """The model as a mixed-integer linear program, for a `Host`. Squares found in it are kept whole."""
        return linearise(self._program, self._sign, self._decode)

    def __getstate__(self) -> dict[str, Any]:
        return state.to_state(vars(self))

    def __setstate__(self, stored: dict[str, Any]) -> None:
        vars(self).update(state.from_state(stored))

    def __repr__(self) -> str:
        return f"<Model: {self._summary()}>"

    def _summary(self) -> str:
        program = self._program
        constraints = len(program.constraints) - isinstance(self._domains, Choices) * len(
            self._domains.labels
        )
        counts = {
            "couplings": len(program.couplings.values),
            "squares": len(program.squares),
            "constraints": constraints,
        }
        parts = "".join(f", {number:,} {noun}" for noun, number in counts.items() if number)
        return f"{self.sense}imise over {len(self._domains.labels):,} variables{parts}"

    def _reduced(self, program: Program, columns: Indices) -> "Model":
        """The model of a program on some of the columns, in the same sense."""
        if len(columns) == self._program.size and not self._extend:
            return self
        model = Model._of(self._domains.take(columns), program)
        model._sign = self._sign
        return model

    def _encode(self, assignment: Assignment) -> Floats:
        x = self._domains.encode(assignment, self._program)
        return self._extend(x) if self._extend else x

    def _decode(self, x: Floats) -> dict[Any, Any]:
        return self._domains.decode(x, self._program)

    def _value(self, x: Floats, energy: float | None = None) -> float:
        """The objective in the user's sense. `energy` is the program's at x, if that is known."""
        if self._spins and not self._spins.is_exact:
            spins = self._spins
            written = replace(
                self._program, linear=self._sign * spins.linear, offset=self._sign * spins.offset
            )
            energy = written.energy(x - 0.5)
        return self._sign * (self._program.energy(x) if energy is None else energy) + 0.0


def _sign_of(sense: object) -> float:
    if not isinstance(sense, str) or sense not in ("min", "max"):
        raise ModelError(f"sense must be 'min' or 'max', not {sense!r}")
    return 1.0 if sense == "min" else -1.0


def require_model(model: object) -> Model:
    if not isinstance(model, Model):
        raise ModelError(
            f"expected a qpb_m2.Model, not {type(model).__name__}; "
            "build one with Model.from_qubo, or with qpb_m2.integrations.dimod.from_dimod"
        )
    return model
