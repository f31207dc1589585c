cimport numpy
from qpb_m2._core.native.bridge cimport *

numpy.import_array()

cdef extern from "_network/intersection/intersect.hpp" nogil:
    cdef cppclass FlowInput "qpb::FlowInput":
        View[i32] parent, tail, head, basis
        View[double] cut_weight, curvature, z_lower, z_upper, lower, upper, diagonal, change
        View[Precise] gradient, potential
        bint wants_steps
    cdef cppclass Flow "qpb::Flow":
        int ending
        vector[double] change, first_change, steps
        vector[Precise] multiplier, potential
        vector[i32] basis
    Flow c_intersect "qpb::intersect"(const FlowInput&, Watch) except +translate


def intersect(tree, rows, gradient, lower, upper, diagonal, start, bint wants_steps, deadline):
    cdef FlowInput given
    given.parent, given.tail, given.head = view[i32](tree.parent), view[i32](tree.tail), view[i32](tree.head)
    given.cut_weight, given.curvature = view[double](rows.cut_weight), view[double](rows.curvature)
    given.z_lower, given.z_upper = view[double](rows.lower), view[double](rows.upper)
    given.gradient, given.diagonal = view[Precise](gradient), view[double](diagonal)
    given.lower, given.upper = view[double](lower), view[double](upper)
    given.wants_steps = wants_steps
    if start is not None:
        given.change, given.potential = view[double](start.change), view[Precise](start.potential)
        given.basis = view[i32](start.basis)
    cdef Flow flow
    cdef Watch clock = watch(deadline)
    with nogil:
        flow = c_intersect(given, clock)
    state = to_numpy(flow.change), to_numpy(flow.potential), to_numpy(flow.basis)
    return <int>flow.ending, state, to_numpy(flow.multiplier), to_numpy(flow.first_change), to_numpy(flow.steps)
