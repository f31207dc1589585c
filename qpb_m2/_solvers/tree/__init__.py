"""Branch and bound for any bound, on threads or on the workers of an executor."""

from qpb_m2._solvers.tree.crew import Crew
from qpb_m2._solvers.tree.executors import DaskClient, Workers, executor_of, workers_of
from qpb_m2._solvers.tree.forest import Forest
from qpb_m2._solvers.tree.subtree import Bounding, Goal, Node, Point, Visit, explore
from qpb_m2._solvers.tree.tree import Tree
