cimport numpy
from qpb_m2._core.native.bridge cimport *

numpy.import_array()

cdef extern from "_solvers/bounds/cycles.hpp" nogil:
    cdef cppclass CycleInput "qpb::CycleInput":
        i32 nodes, most
        View[i32] first, second, roots
        View[double] cut
    Groups[i32] c_violated_cycles "qpb::violated_cycles"(const CycleInput&, Watch) except +translate


def violated_cycles(i32 nodes, first, second, cut, roots, i32 most, deadline):
    cdef CycleInput given
    given.nodes, given.most, given.cut = nodes, most, view[double](cut)
    given.first, given.second, given.roots = view[i32](first), view[i32](second), view[i32](roots)
    cdef Groups[i32] cycles
    cdef Watch clock = watch(deadline)
    with nogil:
        cycles = c_violated_cycles(given, clock)
    return to_numpy(cycles.starts), to_numpy(cycles.items)
