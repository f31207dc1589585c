cimport numpy
from qpb_m2._core.native.bridge cimport *

numpy.import_array()

cdef extern from "_network/laminarization/realize.hpp" nogil:
    cdef cppclass RealizeInput "qpb::RealizeInput":
        SignedRows rows
        i32 columns
        View[i32] fans
        bint keep_going
    cdef cppclass Realization "qpb::Realization":
        vector[i32] parent, row, tail, head
        vector[u8] reversed, failed
    Realization c_realize "qpb::realize"(const RealizeInput&, Watch) except +translate


def realize(rows, i32 columns, fans, bint keep_going, deadline):
    cdef RealizeInput given
    given.rows, given.columns = signed_rows_of(rows), columns
    given.fans, given.keep_going = view[i32](fans), keep_going
    cdef Realization found
    cdef Watch clock = watch(deadline)
    with nogil:
        found = c_realize(given, clock)
    edges = to_numpy(found.parent), to_numpy(found.row), to_numpy(found.reversed)
    return (*edges, to_numpy(found.tail), to_numpy(found.head)), to_numpy(found.failed)
