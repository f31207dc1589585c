cimport numpy
from qpb_m2._native.bridge cimport *

numpy.import_array()

cdef extern from "_network/intersection/intersect.hpp" nogil:
    cdef cppclass FlowInput "qpb::FlowInput":
        View[i32] parent, tail, head
        View[double] cut_weight, curvature, z_lower, z_upper, lower, upper, diagonal
        View[Precise] gradient
    cdef cppclass Flow "qpb::Flow":
        bint feasible
        vector[double] change
        vector[Precise] multiplier
    Flow c_intersect "qpb::intersect"(const FlowInput&, Watch) except +translate


def intersect(
    tree, cut_weight, curvature, z_lower, z_upper, gradient, lower, upper, diagonal, deadline
):
    cdef FlowInput given
    given.parent, given.tail, given.head = view[i32](tree.parent), view[i32](tree.tail), view[i32](tree.head)
    given.cut_weight, given.curvature = view[double](cut_weight), view[double](curvature)
    given.z_lower, given.z_upper = view[double](z_lower), view[double](z_upper)
    given.gradient, given.diagonal = view[Precise](gradient), view[double](diagonal)
    given.lower, given.upper = view[double](lower), view[double](upper)
    cdef Flow flow
    cdef Watch clock = watch(deadline)
    with nogil:
        flow = c_intersect(given, clock)
    return flow.feasible, to_numpy(flow.change), to_numpy(flow.multiplier)
