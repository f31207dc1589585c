"""A program with its labels: what a `Model` holds, and what the pipeline and the adapters work on."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from qpb_m2._core import Floats, Indices, Mask, ModelError
from qpb_m2._core.program import Program, Spacing, spacing_of
from qpb_m2._problem.domains import Assignment, Choices, Numbers
from qpb_m2._problem.extension import Extension
from qpb_m2._problem.spins import SpinForm

Sense = Literal["min", "max"]


def sign_of(sense: object) -> float:
    if not isinstance(sense, str) or sense not in ("min", "max"):
        raise ModelError(f"sense must be 'min' or 'max', not {sense!r}")
    return 1.0 if sense == "min" else -1.0


@dataclass(frozen=True, eq=False)
class Problem:
    domains: Numbers | Choices
    program: Program  # always a minimisation
    sign: float = 1.0  # -1 if the program is the negated objective
    spins: SpinForm | None = None
    extension: Extension | None = None
    origin: "Problem | None" = None  # what this is the remainder of
    paying_columns: int = 0
    is_strict: bool = False  # whether a host's tolerances have already let it down

    def __post_init__(self) -> None:
        if self.extension:
            object.__setattr__(self, "paying_columns", len(self.extension.columns))

    @classmethod
    def of(
        cls,
        domains: Numbers | Choices,
        program: Program,
        sense: str = "min",
        *,
        spins: SpinForm | None = None,
        extension: Extension | None = None,
    ) -> "Problem":
        """`program` holds the objective as the user wrote it, whatever the sense."""
        sign = sign_of(sense)
        program = program if sign > 0 else program.negated()
        program.require_representable()
        return cls(domains, program, sign, spins, extension)

    @property
    def labels(self) -> Sequence[Hashable]:
        return self.domains.labels

    @property
    def sense(self) -> Sense:
        return "min" if self.sign > 0 else "max"

    @property
    def has_tables(self) -> bool:
        return isinstance(self.domains, Choices)

    @property
    def has_counts(self) -> bool:
        return isinstance(self.domains, Choices) and self.domains.counts is not None

    @property
    def own_columns(self) -> int:
        """How many columns belong to the user's variables. They come first."""
        return int(self.domains.starts[-1]) if isinstance(self.domains, Choices) else len(self.labels)

    @cached_property
    def spacing(self) -> Spacing:
        """Found on the input, because presolve leaves rounding in the coefficients that it adds up."""
        return self.origin.spacing if self.origin else spacing_of(self.program)

    @property
    def declared_continuous(self) -> Mask:
        """The continuous columns, without those that only pay for soft constraints."""
        return self.program.continuous & ~self.pays

    @property
    def pays(self) -> Mask:
        """The columns that pay for soft constraints. They come last."""
        return np.arange(self.program.size) >= self.program.size - self.paying_columns

    def name_of(self, column: int) -> str:
        """For a message."""
        if column >= self.own_columns:
            return "(a penalty)"
        if isinstance(self.domains, Choices):
            return "[{!r} = {!r}]".format(*self.domains.literal(column))
        return repr(self.labels[column])

    def summary(self) -> str:
        program = self.program
        one_hots = len(self.labels) if self.has_tables else 0
        counts = {
            "couplings": len(program.couplings.values),
            "squares": len(program.squares),
            "constraints": len(program.constraints) - one_hots,
        }
        parts = "".join(f", {number:,} {noun}" for noun, number in counts.items() if number)
        return f"{self.sense}imise over {len(self.labels):,} variables{parts}"

    def reduced(self, program: Program, columns: Indices) -> "Problem":
        """The problem of a program on some of the columns, in the same sense. Soft constraints stay soft."""
        if len(columns) == self.program.size:
            return self
        pays = self.pays[columns]
        if self.extension:
            extension = self.extension.take(columns, self.own_columns)
            return Problem(self.domains.take(columns[~pays]), program, self.sign, None, extension, self)
        return Problem(
            self.domains.take(columns), program, self.sign, origin=self, paying_columns=int(pays.sum())
        )

    def part(self, program: Program, columns: Indices) -> "Problem":
        """As `reduced`, for any columns and a program that is judged on its own."""
        if self.extension and len(columns) == self.program.size:
            return Problem(self.domains, program, self.sign, extension=self.extension)
        domains = (
            self.domains.take(columns) if isinstance(self.domains, Numbers) else Numbers(columns.tolist())
        )
        return Problem(domains, program, self.sign, paying_columns=int(self.pays[columns].sum()))

    def hard_part(self) -> Program:
        """Without the objective and the soft constraints. It has the same feasible points."""
        program = self.program.without_objective()
        if not self.paying_columns:
            return program
        return program.take(~self.pays, 0.0, constraints=~program.constraints.terms.touch(self.pays))

    def strict(self) -> "Problem":
        return replace(self, origin=self, is_strict=True)

    def encode(self, assignment: Assignment) -> Floats:
        x = self.domains.encode(assignment, self.program)
        return self.extension(x) if self.extension else x

    def completed(self, x: Floats) -> Floats:
        """The point whose soft constraints and counts pay just what the user's variables make them owe."""
        if isinstance(self.domains, Choices):
            return self.domains.completed(x)
        return self.extension(x[: len(self.labels)]) if self.extension else x

    def decode(self, x: Floats) -> dict[Any, Any]:
        return self.domains.decode(x, self.program)

    def value(self, x: Floats, energy: float | None = None) -> float:
        """The objective in the user's sense. `energy` is the program's at x, if that is known."""
        if self.spins and not self.spins.is_exact:
            linear, offset = self.sign * self.spins.linear, self.sign * self.spins.offset
            energy = replace(self.program, linear=linear, offset=offset).energy(x - 0.5)
        elif energy is None:
            energy = self.program.energy(x)
        return self.sign * energy + 0.0
