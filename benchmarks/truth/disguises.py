"""A medium model as a user might hand it over: shuffled, complemented, in spins, negated, in other units."""

from typing import NamedTuple

import dimod
import numpy as np
import scipy.sparse as sp
from numpy.random import Generator

from benchmarks.truth.medium_kinds import Medium
from qpb_m2 import Model
from qpb_m2.integrations.dimod import from_dimod


class Disguised(NamedTuple):
    """Its variable k is the medium model's order[k], and its objective is that one's times the unit."""

    model: Model
    order: np.ndarray
    is_flipped: np.ndarray
    is_spin: bool
    unit: float  # negative if it is maximised
    rounding: float  # what multiplying by the unit may move an energy by, in the medium model's terms

    def assignment(self, x: np.ndarray) -> dict:
        bits = np.where(self.is_flipped, 1 - x[self.order], x[self.order])
        return dict(enumerate((2 * bits - 1 if self.is_spin else bits).astype(int).tolist()))

    def point(self, assignment: dict) -> np.ndarray:
        values = np.array([assignment[k] for k in range(len(self.order))], float)
        bits = (values + 1) / 2 if self.is_spin else values
        return np.where(self.is_flipped, 1 - bits, bits)[np.argsort(self.order)]


def disguised(medium: Medium, rng: Generator) -> Disguised:
    size = len(medium.upper)
    order, is_flipped = rng.permutation(size), (rng.random(size) < rng.choice([0, 0.5]))
    is_flipped &= medium.upper[order] == 1
    # x = shift + change @ y, where y is the user's point
    change = sp.csr_array((np.where(is_flipped, -1.0, 1.0), (order, np.arange(size))), shape=(size, size))
    shift = np.bincount(order, is_flipped, size)
    if is_spin := medium.is_qubo and rng.random() < 0.3:
        change, shift = change / 2, np.full(size, 0.5)
    matrix, offset = medium.squares.qubo()
    squared = (medium.upper > 1) * (medium.squares.weight @ medium.squares.rows**2)  # never complemented
    linear, pairs = matrix.diagonal() - squared, sp.csr_array(sp.triu(matrix, 1) + medium.products)
    offset += linear @ shift + shift @ pairs @ shift
    linear, pairs = (linear + pairs @ shift + shift @ pairs) @ change, change.T @ pairs @ change
    pairs = sp.coo_array(sp.triu(pairs + pairs.T, 1) + sp.diags_array(squared[order]))
    pairs.eliminate_zeros()

    unit = float(rng.choice([1, 1, 0.01, 0.37, rng.uniform(1e-3, 1e3)]))
    reach = medium.upper[order]
    rounding = (unit != 1) * 2.0**-51 * (abs(offset) + abs(linear) @ reach + reach @ abs(pairs) @ reach)
    sense = "max" if medium.is_qubo and rng.random() < 0.3 else "min"
    unit *= -1 if sense == "max" else 1
    linear, pairs, offset = unit * linear, unit * pairs, unit * offset
    if is_spin:
        model = Model.from_ising(dict(enumerate(linear)), dict(pairs.todok()), offset, sense=sense)
    elif medium.is_qubo:
        model = Model.from_qubo(pairs + sp.diags_array(linear), offset, sense=sense)
    else:
        moved = medium.rows @ shift
        rows = sp.csr_array(medium.rows @ change), medium.least - moved, medium.most - moved
        model = from_dimod(_cqm(medium.upper[order], linear, pairs, offset, *rows))
    return Disguised(model, order, is_flipped, is_spin, unit, rounding)


def _cqm(upper, linear, pairs, offset, rows, least, most) -> dimod.CQM:
    objective = dimod.QM()
    for k, bound in enumerate(upper.tolist()):
        objective.add_variable("BINARY" if bound == 1 else "INTEGER", k, upper_bound=bound)
    objective.add_linear_from(enumerate(linear.tolist()))
    objective.add_quadratic_from(
        zip(pairs.row.tolist(), pairs.col.tolist(), pairs.data.tolist(), strict=True)
    )
    objective.offset = offset
    cqm = dimod.CQM.from_quadratic_model(objective)
    for terms, low, high in zip(terms_of(rows), least, most, strict=True):
        for sense, bound in [("==", low)] if low == high else [(">=", low), ("<=", high)]:
            cqm.add_constraint_from_iterable(terms, sense, bound)
    return cqm


def terms_of(rows: sp.csr_array) -> list[list[tuple[int, int]]]:
    parts = (np.split(part.astype(int), rows.indptr[1:])[:-1] for part in (rows.indices, rows.data))
    return [
        list(zip(columns.tolist(), sizes.tolist(), strict=True))
        for columns, sizes in zip(*parts, strict=True)
    ]
