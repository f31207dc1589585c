"""Hands subtrees to threads or to an executor's workers, and takes the results back."""

import logging
import pickle
import threading
from collections import deque
from collections.abc import Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from typing import Any

from qpb_m2._core import Deadline
from qpb_m2._solvers.tree.executors import Workers
from qpb_m2._solvers.tree.subtree import Goal, Node, explore
from qpb_m2._solvers.tree.tree import Tree

TASKS_FOR_A_WORKER = 4
"""Results are taken in the order of their tasks. With so many under way, a slow one rarely idles a worker."""

WORK_ON_A_THREAD, WORK_ELSEWHERE = 0.01, 0.2
"""Seconds in a task: some tens of times what it costs to hand one over."""

SHARE_ELSEWHERE, MAX_WORK_ELSEWHERE = 1 / 16, 0.5
"""A task for an executor grows to this share of its tree's work so far. Dask's scheduler takes some
milliseconds for each, often on the workers' own cores. Longer ones save no more, and hear late of a point."""

MAX_COMPARED = 32
"""The tree with the widest gap among so many goes next. Comparing more would take longer than a node."""

POLL = 0.02
"""Seconds between looks at the clock and at other news."""

IN_BAND = 4
"""Pickle's last protocol that copies arrays. Dask would leave them in its buffers, where none is aligned."""


def _explore_packed(task: bytes) -> bytes:
    return pickle.dumps(explore(*pickle.loads(task)), IN_BAND)


@dataclass
class _Task:
    tree: Tree
    node: Node
    goal: Goal
    work: float
    future: Future[Any] = field(default_factory=Future)
    is_here: bool = False


class Crew:
    """A context in which some trees grow. On leaving it, the nodes that were under way are open again.

    No result is looked at before those of earlier tasks, so timing cannot change a tree or its best point.
    """

    def __init__(
        self, trees: Sequence[Tree], deadline: Deadline, threads: int, workers: Workers | None
    ) -> None:
        self._trees, self._workers, self._is_left = trees, workers, threading.Event()
        self._deadline = deadline.until(self._is_left)
        self._threads = ThreadPoolExecutor(threads, "qpb_m2 tree")
        self.size = workers.number if workers else threads
        self._tasks: deque[_Task] = deque()
        self._has_warned = False

    def __enter__(self) -> "Crew":
        return self

    def __exit__(self, *_: object) -> None:
        self._is_left.set()
        for task in self._tasks:
            task.future.cancel()
            task.tree.put_back(task.node)
        self._threads.shutdown()

    @property
    def has_work(self) -> bool:
        return not all(tree.is_closed for tree in self._trees)

    def step(self) -> bool:
        """Hands out tasks, and waits a moment for the oldest. Whether its result came."""
        self._hand_out()
        task = self._tasks[0]
        if not task.future.done() and not wait([task.future], min(POLL, self._deadline.remaining())).done:
            return False
        if not task.is_here and (task.future.cancelled() or task.future.exception()):
            self._recover(task, "cancelled" if task.future.cancelled() else task.future.exception())
            return False
        visit = task.future.result() if task.is_here else pickle.loads(task.future.result())
        self._tasks.popleft()
        task.tree.finish(task.node, visit)
        return True

    def _hand_out(self) -> None:
        most = 1 if self.size == 1 and not self._workers else TASKS_FOR_A_WORKER * self.size
        while len(self._tasks) < most and (trees := [tree for tree in self._trees if tree.waiting]):
            tree = max(trees[:MAX_COMPARED], key=Tree.gap)
            work = self._work_for(tree)
            self._tasks.append(task := _Task(tree, tree.take(), tree.goal, work))
            if self._workers:
                self._send(task, self._workers.executor)
            else:
                self._run_here(task)

    def _work_for(self, tree: Tree) -> float:
        """While nodes are few, each comes back at once, so that its children can go to different workers."""
        if tree.waiting < self.size:
            return 0.0
        if not self._workers:
            return WORK_ON_A_THREAD
        return min(max(WORK_ELSEWHERE, SHARE_ELSEWHERE * tree.work), MAX_WORK_ELSEWHERE)

    def _send(self, task: _Task, executor: Executor) -> None:
        """It needs no deadline, since its work is bounded and nobody has to wait for it."""
        packed = pickle.dumps((task.tree.bounding, task.node, task.goal, task.work), IN_BAND)
        try:
            task.future = executor.submit(_explore_packed, packed)
        except Exception as error:  # such as a pool that has lost a process
            self._recover(task, error)

    def _recover(self, task: _Task, cause: object) -> None:
        """Dask gives a lost worker's tasks to the others by itself. This is for what is lost even so."""
        if not self._has_warned:
            message = "the executor has lost a subtree (%r), and any that it loses are solved here"
            logging.getLogger("qpb_m2").warning(message, cause)
        self._has_warned = True
        self._run_here(task)

    def _run_here(self, task: _Task) -> None:
        arguments = task.tree.bounding, task.node, task.goal, task.work, self._deadline
        task.future, task.is_here = self._threads.submit(explore, *arguments), True
