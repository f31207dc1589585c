cimport numpy
from qpb_m2._core.native.bridge cimport *

numpy.import_array()

cdef extern from "_solvers/combinatorial/dive.hpp" namespace "qpb::combinatorial" nogil:
    cdef cppclass Node:
        i64 bound, paid
        i32 depth
        vector[u64] state
    cdef cppclass Goal:
        i64 cutoff, tolerance
        double work
    cdef cppclass Dive:
        vector[Node] open
        bint has_point
        vector[i32] point
        Goal goal
        double work
        void start(i64, i64, i32, View[u64]) except +translate
        void run[Model](const Model&, Watch) except +translate

cdef extern from "_solvers/combinatorial/tables.hpp" namespace "qpb::combinatorial" nogil:
    cdef cppclass TableModel:
        View[i32] starts, first_arcs, other, reverse
        View[i64] messages, tables
        View[double] weight
        View[u64] unary, entries

cdef extern from "_solvers/combinatorial/assignment.hpp" namespace "qpb::combinatorial" nogil:
    cdef cppclass AssignmentModel:
        i32 groups, resources
        View[i32] cell_at, group, resource
        View[u64] unary, pairs
        u64 most

cdef extern from "_solvers/combinatorial/selection.hpp" namespace "qpb::combinatorial" nogil:
    cdef cppclass SelectionModel:
        i32 groups
        View[i32] group, cases
        View[i64] linear, pairs
        i64 largest_message

cdef extern from "_solvers/combinatorial/cliques.hpp" namespace "qpb::combinatorial" nogil:
    cdef cppclass CliqueModel:
        View[i64] weight
        View[u64] conflicts

ctypedef fused Model:
    TableModel
    AssignmentModel
    SelectionModel
    CliqueModel


cdef tuple dive_in(Model* model, node, goal, deadline):
    cdef Dive dive
    bound, paid, depth, state = node
    dive.start(bound, paid, depth, view[u64](state))
    dive.goal.cutoff, dive.goal.tolerance, dive.goal.work = goal
    cdef Watch clock = watch(deadline)
    with nogil:
        dive.run(model[0], clock)
    nodes = []
    for k in range(dive.open.size()):
        nodes.append((dive.open[k].bound, dive.open[k].paid, dive.open[k].depth, to_numpy(dive.open[k].state)))
    return nodes, (dive.goal.cutoff, to_numpy(dive.point)) if dive.has_point else None, dive.work


def tables(model, node, goal, deadline):
    cdef TableModel given
    given.starts, given.first_arcs = view[i32](model.starts), view[i32](model.first_arcs)
    given.other, given.reverse = view[i32](model.other), view[i32](model.reverse)
    given.messages, given.tables = view[i64](model.messages), view[i64](model.tables)
    given.unary, given.entries = view[u64](model.unary), view[u64](model.entries)
    given.weight = view[double](model.weight)
    return dive_in(&given, node, goal, deadline)


def assignment(model, node, goal, deadline):
    cdef AssignmentModel given
    given.groups, given.resources = model.cell_at.shape
    given.cell_at, given.most = view[i32](model.cell_at), model.most
    given.group, given.resource = view[i32](model.group), view[i32](model.resource)
    given.unary, given.pairs = view[u64](model.unary), view[u64](model.pairs)
    return dive_in(&given, node, goal, deadline)


def selection(model, node, goal, deadline):
    cdef SelectionModel given
    given.groups, given.largest_message = model.cases.shape[1], model.largest_message
    given.group, given.cases = view[i32](model.group), view[i32](model.cases)
    given.linear, given.pairs = view[i64](model.linear), view[i64](model.pairs)
    return dive_in(&given, node, goal, deadline)


def cliques(model, node, goal, deadline):
    cdef CliqueModel given
    given.weight, given.conflicts = view[i64](model.weight), view[u64](model.conflicts)
    return dive_in(&given, node, goal, deadline)
