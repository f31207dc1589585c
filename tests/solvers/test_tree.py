"""The tree, with a bound of its own that knows nothing of spins."""

import itertools
import sys
import threading
from concurrent.futures import Future, ThreadPoolExecutor
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import pytest

from qpb_m2._core import NEVER
from qpb_m2._solvers.tree import Crew, Node, Point, Tree, Visit, Workers
from tests import oracles


class Knapsack(NamedTuple):
    """A node's data is the choices so far, and its bound takes every later item that fits alone."""

    gains: np.ndarray
    weights: np.ndarray
    room: int

    def root(self):
        return self._node(np.empty(0))

    def visit(self, node, goal, deadline):
        x = np.pad(node.data, (0, len(self.gains) - len(node.data)))
        point = Point(Fraction(-self.gains @ x), x)
        choices = [np.r_[node.data, taken] for taken in (0, 1) if len(node.data) < len(x)]
        nodes = [self._node(each) for each in choices if self.weights[: len(each)] @ each <= self.room]
        return Visit(nodes, point if point.value < goal.cutoff else None, 1e-3)

    def _node(self, chosen):
        fits = self.weights[len(chosen) :] <= self.room - self.weights[: len(chosen)] @ chosen
        bound = -float(self.gains @ np.r_[chosen, fits])
        return Node(bound, bound, chosen)

    def least(self):
        x = oracles.points(len(self.gains))
        return -(x[x @ self.weights <= self.room] @ self.gains).max()


def knapsack(rng, size=12):
    """With many ties."""
    return Knapsack(rng.integers(1, 4, size), rng.integers(1, 4, size), size)


def planted(model, tolerance=0.5, **settings):
    return Tree(model, Point(Fraction(0), np.zeros(len(model.gains))), tolerance, **settings)


def grown(tree, threads=1, workers=None, at_each_step=lambda: None):
    with Crew([tree], NEVER, threads, workers) as crew:
        while not tree.is_closed:
            crew.step()
            at_each_step()
    return tree


@pytest.mark.parametrize("threads", [1, 3])
def test_the_bound_holds_at_every_step_and_ends_at_the_optimum(rng, cases, threads):
    for _ in cases(4):
        tree, bounds = planted(model := knapsack(rng)), []
        grown(tree, threads, at_each_step=lambda tree=tree, bounds=bounds: bounds.append(tree.bound()))
        assert tree.best.value == model.least() == tree.bound() + Fraction(1, 2)
        assert bounds[0] < bounds[-1] <= max(bounds) <= model.least()


def test_timing_does_not_change_a_tree(rng):
    class Jittery(ThreadPoolExecutor):
        def submit(self, *call):
            delay = np.random.default_rng().uniform(0, 0.002)
            return super().submit(lambda: threading.Event().wait(delay) or call[0](*call[1:]))

    model = knapsack(rng, 14)
    with Jittery(3) as executor:
        trees = [grown(planted(model), workers=Workers(executor, 3)) for _ in range(3)]
    assert len({(tree.work, tree.best.x.tobytes()) for tree in trees}) == 1


def test_few_nodes_wait_once_memory_is_used_up(rng):
    model, most = knapsack(rng, 15), {}
    for room in (200, 10**9):
        tree, sizes = planted(model, max_bytes=room), []
        grown(tree, at_each_step=lambda tree=tree, sizes=sizes: sizes.append(tree.waiting))
        assert tree.best.value == model.least()
        most[room] = max(sizes)
    assert most[200] <= 2 * 15 < most[10**9]


def test_a_tree_goes_on_where_an_earlier_crew_left_it(rng):
    tree = planted(model := knapsack(rng))
    while not tree.is_closed:
        with Crew([tree], NEVER, 2, None) as crew:
            while not crew.step():
                pass
        assert tree.bound() <= model.least()
    assert tree.best.value == model.least()


@pytest.mark.parametrize("fault", ["fails", "is cancelled", "is refused"])
def test_a_subtree_that_is_lost_is_solved_again(rng, caplog, fault):
    class Losing(ThreadPoolExecutor):
        def submit(self, *call):
            if rng.random() < 0.5:
                return super().submit(*call)
            if fault == "is refused":
                raise RuntimeError("gone")
            lost = Future()
            lost.set_exception(OSError("gone")) if fault == "fails" else lost.cancel()
            return lost

    with Losing(2) as executor:
        tree = grown(planted(model := knapsack(rng)), workers=Workers(executor, 2))
    assert tree.best.value == model.least()
    assert [record.message.startswith("the executor has lost a subtree") for record in caplog.records] == [
        True
    ]


def test_the_outlook_tells_a_tree_that_ends_from_one_that_does_not(rng):
    outlooks = []
    for size in (14, 90):
        tree = planted(knapsack(rng, size))
        with Crew([tree], NEVER, 1, None) as crew:
            while tree.work < 1 and not tree.is_closed:
                crew.step()
        outlooks.append(tree.doublings_left())
    assert outlooks[0] < 8 < 20 < outlooks[1]


def test_a_tree_among_ties_that_it_cannot_prune_has_stalled(rng):
    """A tolerance below 0 stands for the rounding that a bound on real costs allows for."""
    tied = planted(knapsack(rng, 40)._replace(gains=np.eye(40)[0]), tolerance=-1e-9)
    trees = [tied, planted(knapsack(rng, 90)), grown(planted(knapsack(rng)))]
    for tree in trees[:2]:
        with Crew([tree], NEVER, 1, None) as crew:
            while tree.work < 0.3:
                crew.step()
    assert [tree.is_stalled for tree in trees] == [True, False, False]


def test_ctrl_c_at_any_line_leaves_a_true_bound(rng):
    def interrupt(frame, event, argument):
        if "_solvers" not in frame.f_code.co_filename:
            return None
        if event == "line" and next(lines_left) == 0:
            raise KeyboardInterrupt
        return interrupt

    model = knapsack(rng)
    for line in range(200):
        tree, lines_left, before = planted(model), itertools.count(line, -1), sys.gettrace()
        sys.settrace(interrupt)
        with pytest.raises(KeyboardInterrupt):
            grown(tree)
        sys.settrace(before)
        assert tree.bound() <= model.least()


def test_what_a_bound_gives_up_still_counts(rng):
    class Shallow(Knapsack):
        def visit(self, node, goal, deadline):
            return (
                Visit([], None, 1e-3, node.bound)
                if len(node.data) == 3
                else super().visit(node, goal, deadline)
            )

    model = Shallow(*knapsack(rng))
    tree = grown(planted(model), threads=2)
    assert tree.bound() <= model.least() < tree.best.value
