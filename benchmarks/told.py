"""The six families, stage by stage, against solvers that are told the hidden structure."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import scipy.sparse as sp
from scipy.optimize import linear_sum_assignment

from benchmarks import ortools_peer
from benchmarks.families import FAMILIES, SIZES, Planted, instance
from benchmarks.measure import annealing_read, bqm_of, by_flow, peak_memory, seconds, table, timed
from qpb_m2 import Model
from qpb_m2._api.model import problem_of
from qpb_m2._core.deadline import NEVER
from qpb_m2._network.certificate.check import check_optimum
from qpb_m2._network.decomposition.cuts import decompose
from qpb_m2._network.flow.locality import is_worth_renumbering, renumbered
from qpb_m2._network.intersection.optimum import optimum
from qpb_m2._network.laminarization.tree import realize
from qpb_m2._network.network import Network
from qpb_m2.integrations.dimod import M2Sampler


def stage_times(matrix: sp.csr_array) -> list[float]:
    def read():
        program = problem_of(Model.from_qubo(matrix)).program
        return renumbered(program)[0] if is_worth_renumbering(program) else program

    reading, program = timed(read)
    decomposing, cuts = timed(lambda: decompose(program.couplings, NEVER))
    laminarizing, tree = timed(lambda: realize(cuts.rows, program.size, NEVER))
    flowing, flow = timed(lambda: optimum(Network(program, tree, cuts, np.empty(0, int)), NEVER))
    checking = timed(lambda: check_optimum(program, flow.points[0], flow.certificate))[0]
    return [reading, decomposing, laminarizing, flowing, checking]


def scipy_assignment(planted: Planted) -> tuple[float, float]:
    side = planted.rows.shape[0] // 2
    costs = planted.cost.reshape(side, side)
    time, chosen = timed(lambda: linear_sum_assignment(costs))
    return time, costs[chosen].sum()


def ortools_flow(planted: Planted, direction: np.ndarray) -> tuple[float, float]:
    """`direction` turns the rows into an incidence matrix. Each parabola is unit arcs at a ground."""
    entries = sp.coo_array(planted.rows * direction[:, None])
    ground, size = entries.shape
    tail, head = np.empty(size, int), np.empty(size, int)
    tail[entries.col[entries.data < 0]], head[entries.col[entries.data > 0]] = (
        entries.row[entries.data < 0],
        entries.row[entries.data > 0],
    )
    by_side = np.lexsort((entries.data, entries.row))
    row, way = entries.row[by_side], entries.data[by_side]
    rank = np.arange(len(row)) - np.searchsorted(3 * row + way, 3 * row + way)
    step = planted.weight[row] * (2 * rank + 1 - 2 * way * (planted.target * direction)[row])
    tail, head = np.r_[tail, np.where(way > 0, row, ground)], np.r_[head, np.where(way > 0, ground, row)]
    time, flows = ortools_peer.min_cost_flow(tail, head, np.r_[planted.cost, step].astype(int))
    return time, planted.energy(flows[:size])


def _specialists(name: str, size: int, value: float) -> list[float | None]:
    plain = FAMILIES[name](size, np.random.default_rng(0))
    rows = plain.rows.shape[0]
    direction = {"assignment": np.repeat([-1, 1], rows // 2), "routing": np.ones(rows)}.get(name)
    answers = [
        scipy_assignment(plain) if name == "assignment" else None,
        None if direction is None else ortools_flow(plain, direction),
    ]
    if any(answer[1] != value for answer in answers if answer):
        raise RuntimeError(f"{name}: the specialists found {answers}, and qpb_m2 {value}")
    return [answer and answer[0] for answer in answers]


def run(shrink: int) -> None:
    stages, adapters = [], []

    def rows() -> Iterator[list]:
        for name, size in ((name, size // shrink) for name, size in SIZES.items()):
            planted = instance(name, size)
            matrix, offset = planted.qubo()
            ours, result = timed(partial(by_flow, matrix, offset), runs=9)
            lp, value = timed(planted.lp_optimum)
            if value != result.value:
                raise RuntimeError(f"{name}: the LP found {value}, and qpb_m2 {result.value}")
            product = timed(partial(matrix.dot, np.ones(matrix.shape[0])))[0]
            stages.append(
                [name, matrix.nnz, *map(seconds, [*stage_times(matrix), product]), peak_memory(matrix)]
            )
            bqm = bqm_of(matrix, offset)
            export = timed(partial(bqm.to_numpy_vectors, sort_labels=False))[0]
            adapter, core = (
                timed(work, runs=9)[0]
                for work in (partial(M2Sampler().sample, bqm), partial(by_flow, matrix))
            )
            adapters.append([name, *map(seconds, (adapter, core, export)), adapter / (1.5 * core + export)])
            read = annealing_read(bqm)
            yield [
                name,
                matrix.shape[0],
                seconds(ours),
                seconds(lp),
                ours / lp,
                seconds(read),
                ours / read,
                *map(seconds, _specialists(name, size, value)),
            ]

    header = ["family", "variables", "qpb_m2", "LP", "÷ LP", "annealing read", "÷ read", "SciPy", "OR-Tools"]
    table("Against solvers that are told the structure", header, rows())
    header = [
        "family",
        "entries",
        "reading",
        "decomposition",
        "laminarization",
        "flow",
        "checking",
        "Q @ x",
        "memory ÷ input",
    ]
    table("Stages", header, stages)
    table(
        "Through M2Sampler",
        ["family", "M2Sampler", "core", "dimod's export", "÷ (1.5 core + export)"],
        adapters,
    )
