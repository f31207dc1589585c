cimport numpy
from qpb_m2._core.native.bridge cimport *

numpy.import_array()

cdef extern from "_network/flow/bits.hpp" nogil:
    cdef cppclass BitInput "qpb::BitInput":
        Couplings couplings
        View[double] linear, mass
        View[i32] kind
        double tolerance, max_worth
    cdef cppclass BitPairs "qpb::BitPairs":
        vector[i32] large, small
        vector[double] ratio, coupling
    BitPairs c_bit_pairs "qpb::bit_pairs"(const BitInput&, Watch) except +translate


def bit_pairs(program, mass, kind, double tolerance, double max_worth, deadline):
    cdef BitInput given
    given.couplings, given.linear = couplings_of(program.couplings), view[double](program.linear)
    given.mass, given.kind = view[double](mass), view[i32](kind)
    given.tolerance, given.max_worth = tolerance, max_worth
    cdef BitPairs found
    cdef Watch clock = watch(deadline)
    with nogil:
        found = c_bit_pairs(given, clock)
    return to_numpy(found.large), to_numpy(found.small), to_numpy(found.ratio), to_numpy(found.coupling)
