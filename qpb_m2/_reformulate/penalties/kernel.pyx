cimport numpy
from qpb_m2._core.native.bridge cimport *

numpy.import_array()

cdef extern from "_reformulate/penalties/peeling.hpp" nogil:
    cdef cppclass PeelingInput "qpb::PeelingInput":
        Couplings couplings
        View[double] diagonal
        double roundoff, grid
        bint is_strict
    cdef cppclass FoundSquares "qpb::FoundSquares":
        Groups[i32] columns
        vector[double] values, curvature
    FoundSquares c_peel_squares "qpb::peel_squares"(const PeelingInput&, Watch) except +translate

cdef extern from "_reformulate/penalties/subtract.hpp" nogil:
    cdef cppclass Rest "qpb::Rest":
        vector[i32] first, second
        vector[double] value, lost
    Rest c_subtract "qpb::subtract"(
        const Couplings&, const Rows&, View[double], double, bint, Watch
    ) except +translate

cdef extern from "_reformulate/penalties/cliques.hpp" nogil:
    Groups[i32] c_cover_with_cliques "qpb::cover_with_cliques"(const Rows&, Watch) except +translate


def peel_squares(couplings, diagonal, double roundoff, bint is_strict, deadline):
    cdef PeelingInput given
    given.couplings, given.diagonal = couplings_of(couplings), view[double](diagonal)
    given.roundoff, given.grid = roundoff, couplings.extent.grid
    given.is_strict = is_strict
    cdef FoundSquares found
    cdef Watch clock = watch(deadline)
    with nogil:
        found = c_peel_squares(given, clock)
    rows = to_numpy(found.columns.starts), to_numpy(found.columns.items), to_numpy(found.values)
    return rows, to_numpy(found.curvature)


def subtract(couplings, rows, curvature, double noise, bint sums_exactly, deadline):
    cdef Couplings given = couplings_of(couplings)
    cdef Rows squares = rows_of(rows)
    cdef View[double] weights = view[double](curvature)
    cdef Rest rest
    cdef Watch clock = watch(deadline)
    with nogil:
        rest = c_subtract(given, squares, weights, noise, sums_exactly, clock)
    return (to_numpy(rest.first), to_numpy(rest.second), to_numpy(rest.value)), to_numpy(rest.lost)


def cover_with_cliques(graph, deadline):
    cdef Rows given = rows_of(graph)
    cdef Groups[i32] cliques
    cdef Watch clock = watch(deadline)
    with nogil:
        cliques = c_cover_with_cliques(given, clock)
    return to_numpy(cliques.starts), to_numpy(cliques.items)
