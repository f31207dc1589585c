cimport numpy
from qpb_m2._core.native.bridge cimport *

numpy.import_array()

cdef extern from "_network/cycles/residual.hpp" nogil:
    cdef cppclass ResidualInput "qpb::ResidualInput":
        i32 nodes
        View[i32] tail, head, arcs
        View[double] cost
    vector[double] c_detours "qpb::detours"(const ResidualInput&, double, Watch) except +translate
    vector[i32] c_cheapest_cycle "qpb::cheapest_cycle"(const ResidualInput&, Watch) except +translate


cdef ResidualInput input_of(residual, arcs) except *:
    cdef ResidualInput given
    given.nodes, given.tail, given.head = residual.nodes, view[i32](residual.tail), view[i32](residual.head)
    given.cost, given.arcs = view[double](residual.cost), view[i32](arcs)
    return given


def detours(residual, arcs, double limit, deadline):
    cdef ResidualInput given = input_of(residual, arcs)
    cdef vector[double] least
    cdef Watch clock = watch(deadline)
    with nogil:
        least = c_detours(given, limit, clock)
    return to_numpy(least)


def cheapest_cycle(residual, arcs, deadline):
    cdef ResidualInput given = input_of(residual, arcs)
    cdef vector[i32] moves
    cdef Watch clock = watch(deadline)
    with nogil:
        moves = c_cheapest_cycle(given, clock)
    return to_numpy(moves)
