cimport numpy
from qpb_m2._native.bridge cimport *

numpy.import_array()

cdef extern from "_certificate/check.hpp" nogil:
    cdef cppclass Paths "qpb::Paths":
        View[i32] parent, tail, head
        View[double] weight, scale
    cdef cppclass CheckInput "qpb::CheckInput":
        Couplings couplings
        View[double] diagonal, lower, upper, x
        View[Precise] gradient, multiplier, row_multiplier
        View[i32] group
        Paths paths
        SignedRows rows
    cdef cppclass Check "qpb::Check":
        vector[double] shortfall
        vector[Precise] cautious
        double unexplained
    Check c_check "qpb::check"(const CheckInput&, Watch) except +translate


def check(program, x, gradient, group, rows, certificate, deadline):
    cdef CheckInput given
    given.couplings, given.diagonal = couplings_of(program.couplings), view[double](program.diagonal)
    given.lower, given.upper = view[double](program.lower), view[double](program.upper)
    given.x, given.gradient, given.group = view[double](x), view[Precise](gradient), view[i32](group)
    given.paths.parent = view[i32](certificate.parent)
    given.paths.tail, given.paths.head = view[i32](certificate.tail), view[i32](certificate.head)
    given.paths.weight = view[double](certificate.weights)
    given.paths.scale = view[double](certificate.scales)
    given.multiplier = view[Precise](certificate.multipliers)
    given.rows, given.row_multiplier = signed_rows_of(rows), view[Precise](certificate.row_multipliers)
    cdef Check found
    cdef Watch clock = watch(deadline)
    with nogil:
        found = c_check(given, clock)
    return to_numpy(found.shortfall), to_numpy(found.cautious), found.unexplained
