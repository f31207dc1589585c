import numpy as np
import scipy.sparse as sp

from benchmarks.families import paths_in
from qpb_m2._core import SignedRows
from qpb_m2._core.deadline import NEVER
from qpb_m2._network.laminarization.domains import laminarize
from qpb_m2._network.laminarization.tree import realize, unrealizable
from tests import generate, oracles


def signed(matrix):
    return SignedRows.of(sp.csr_array(matrix))


def matrix_of(tree, shape):
    """Rebuilds the rows from a tree, with all its roots joined under one more node."""
    paths = paths_in(np.r_[0, tree.parent + 1], tree.tail + 1, tree.head + 1).toarray()
    matrix, edges = np.zeros(shape), tree.row >= 0
    matrix[tree.row[edges]] = (paths * np.where(tree.reversed, -1, 1)[:, None])[edges]
    assert not paths[~edges].any()
    return matrix


def is_laminarizable(matrix):
    size = matrix.shape[1]
    family = [frozenset(2 * i + (row[i] < 0) for i in np.flatnonzero(row)) for row in matrix]
    return oracles.has_lc_labeling(family, generate.blocks_of([2] * size))


def test_network_matrices_are_realised(rng, cases):
    for _ in cases(1000):
        matrix = generate.network_matrix(rng, int(rng.integers(1, 60)))
        tree = realize(signed(matrix), matrix.shape[1], NEVER)
        assert (matrix_of(tree, matrix.shape) == matrix).all()


def test_near_misses_get_the_papers_verdict(rng, cases):
    verdicts = []
    for _ in cases(400):
        matrix = generate.network_matrix(rng, int(rng.integers(3, 9)), int(rng.integers(4, 10)))
        for _ in range(rng.integers(1, 4)):
            matrix[rng.integers(matrix.shape[0]), rng.integers(matrix.shape[1])] = rng.integers(-1, 2)
        tree = realize(signed(matrix), matrix.shape[1], NEVER)
        assert (tree is not None) == is_laminarizable(matrix)
        assert tree is None or (matrix_of(tree, matrix.shape) == matrix).all()
        verdicts.append(tree is not None)
    assert 0.1 < np.mean(verdicts) < 0.9


def test_connected_parts_fail_separately(rng, cases):
    for _ in cases(100):
        parts = [
            generate.network_matrix(rng, 12) if rng.random() < 0.5 else rng.integers(-1, 2, (6, 6))
            for _ in range(4)
        ]
        whole = sp.block_diag(parts).toarray()
        failed = np.split(
            unrealizable(signed(whole), whole.shape[1], NEVER), np.cumsum([p.shape[1] for p in parts])[:-1]
        )
        for part, flags in zip(parts, failed, strict=True):
            assert flags.any() == (realize(signed(part), part.shape[1], NEVER) is None)


def place(family, widths):
    rows = sp.csr_array(np.array([[k in members for k in range(sum(widths))] for members in family], float))
    return laminarize(rows, np.cumsum([0, *widths]), NEVER)


def test_finite_domain_families_get_the_papers_verdict(rng, cases):
    """Complementing one variable's values in every cut keeps a network matrix, but not a laminar family."""
    verdicts = []
    for _ in cases(600):
        widths = rng.integers(2, 5, rng.integers(2, 6)).tolist()
        blocks = generate.blocks_of(widths)
        family = generate.laminar_family(rng, sum(widths))[:9]
        if rng.random() < 0.3:
            family[0] ^= {int(rng.integers(sum(widths)))}
        for block in blocks:
            if rng.random() < 0.3:
                family = [members ^ block for members in family]
        placement = place(family, widths)
        assert (placement is not None) == oracles.has_lc_labeling(family, blocks)
        verdicts.append(placement is not None)
        if placement is not None:
            assert_equivalent(placement, family, blocks)
    assert 0.1 < np.mean(verdicts) < 0.9


def assert_equivalent(placement, family, blocks):
    tree, below = placement.tree, [set() for _ in placement.tree.parent]
    for literal, node in enumerate(placement.node):
        while node >= 0:
            below[node].add(literal)
            node = tree.parent[node]

    def sides(members):
        support = frozenset().union(*(block for block in blocks if 0 < len(block & members) < len(block)))
        return {support & members, support - members}

    for node in np.flatnonzero(tree.row >= 0):
        assert sides(below[node]) == sides(family[tree.row[node]])


def test_large_disguised_laminar_families_are_placed(rng, cases):
    for _ in cases(100):
        widths = rng.integers(2, 6, rng.integers(3, 14)).tolist()
        blocks, everything = generate.blocks_of(widths), frozenset(range(sum(widths)))
        family = [
            everything - s if rng.random() < 0.5 else s for s in generate.laminar_family(rng, sum(widths))
        ]
        assert_equivalent(place(family, widths), family, blocks)


def test_columns_of_two_entries_are_a_network_if_their_signs_allow_it(rng, cases):
    verdicts = []
    for _ in cases(300):
        matrix = np.zeros(rng.integers(2, 9, 2))
        for column in matrix.T:
            column[rng.choice(len(column), 2, replace=False)] = rng.choice([-1, 0, 1], 2, p=[0.4, 0.2, 0.4])
        tree = realize(signed(matrix), matrix.shape[1], NEVER)
        assert (tree is not None) == is_laminarizable(matrix)
        assert tree is None or (matrix_of(tree, matrix.shape) == matrix).all()
        verdicts.append(tree is not None)
    assert 0.1 < np.mean(verdicts) < 0.9
