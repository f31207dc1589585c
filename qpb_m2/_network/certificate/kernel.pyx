cimport numpy
from qpb_m2._core.native.bridge cimport *

from qpb_m2._core.threads import THREADS

numpy.import_array()

cdef extern from "_network/certificate/check.hpp" nogil:
    cdef cppclass Paths "qpb::Paths":
        View[i32] parent, tail, head
        View[double] weight, scale
    cdef cppclass CheckInput "qpb::CheckInput":
        Couplings couplings
        View[double] diagonal, lower, upper, box_lower, box_upper, x, known_doubt
        double known_total
        View[Precise] gradient, multiplier, row_multiplier
        View[i32] group
        Paths paths
        SignedRows rows
    cdef cppclass Check "qpb::Check":
        vector[double] shortfall, doubt
        vector[Precise] cautious
        double unexplained
    Check c_check "qpb::check"(const CheckInput&, Watch) except +translate


def check(program, box, x, gradient, group, rows, certificate, earlier, deadline):
    allow_second_core(THREADS.get() != 1)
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
    given.box_lower, given.box_upper = view[double](box.lower), view[double](box.upper)
    if earlier is not None:
        given.known_doubt, given.known_total = view[double](earlier.doubt), earlier.unexplained
    cdef Check found
    cdef Watch clock = watch(deadline)
    with nogil:
        found = c_check(given, clock)
    return to_numpy(found.shortfall), found.unexplained, to_numpy(found.cautious), to_numpy(found.doubt)
