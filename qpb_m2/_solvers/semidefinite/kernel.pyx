cimport numpy
from qpb_m2._core.native.bridge cimport *

numpy.import_array()

cdef extern from "_solvers/semidefinite/node.hpp" namespace "qpb::sdp" nogil:
    cdef cppclass Model:
        i32 size
        View[i32] first, second
        View[double] weight, price, quadratic, linear
        View[u8] is_equality
        Rows rows
        Precise value(View[double])
    cdef cppclass Start:
        double scale
        View[i32] spins, cuts, rows
        View[float] vectors, multipliers, row_multipliers
    cdef cppclass End:
        double scale
        vector[i32] spins, cuts, rows
        vector[float] vectors, multipliers, row_multipliers
    cdef cppclass Request:
        View[i32] merges
        Start start
        Precise cutoff
        double tolerance, work
        i32 lanes
    cdef cppclass Outcome:
        bint is_pruned
        double bound, estimate, work
        vector[i32] pair
        vector[double] point
        End end
    Outcome solve_node(const Model&, const Request&, Watch) except +translate


cdef Model model_of(model) except *:
    cdef Model result
    result.size, result.weight = model.size, view[double](model.weight)
    result.first, result.second = view[i32](model.first), view[i32](model.second)
    result.rows, result.price = rows_of(model.rows), view[double](model.price)
    result.quadratic, result.linear = view[double](model.quadratic), view[double](model.linear)
    result.is_equality = view[u8](model.is_equality)
    return result


cdef Start start_of(start) except *:
    cdef Start result
    result.scale, spins, cuts, rows, vectors, multipliers, row_multipliers = start
    result.spins, result.cuts, result.rows = view[i32](spins), view[i32](cuts), view[i32](rows)
    result.vectors, result.multipliers = view[float](vectors), view[float](multipliers)
    result.row_multipliers = view[float](row_multipliers)
    return result


cdef tuple stored(End& end):
    numbers = to_numpy(end.vectors), to_numpy(end.multipliers), to_numpy(end.row_multipliers)
    return end.scale, to_numpy(end.spins), to_numpy(end.cuts), to_numpy(end.rows), *numbers


def value(model, spins):
    cdef Precise total = model_of(model).value(view[double](spins))
    return total.high, total.low


def visit(model, merges, start, cutoff, double tolerance, double work, i32 lanes, deadline):
    cdef Model given = model_of(model)
    cdef Request request
    request.merges, request.tolerance, request.work, request.lanes = view[i32](merges), tolerance, work, lanes
    request.cutoff.high, request.cutoff.low = cutoff
    request.start = start_of(start or (0.0, None, None, None, None, None, None))
    cdef Watch clock = watch(deadline)
    cdef Outcome outcome
    with nogil:
        outcome = solve_node(given, request, clock)
    left = None if outcome.is_pruned else (outcome.bound, outcome.estimate, outcome.pair, stored(outcome.end))
    return left, to_numpy(outcome.point) if outcome.point.size() else None, outcome.work
