cimport numpy
from qpb_m2._core.native.bridge cimport *

from qpb_m2._core.threads import THREADS

numpy.import_array()

cdef extern from "_core/program/read.hpp" namespace "qpb" nogil:
    cdef cppclass Triangle:
        Buffer[double] diagonal, values
        Buffer[i64] starts
        Buffer[i32] columns
        bint earlier
        Extent extent
        void read_dense(View[double]) except +translate
        void read_among(const Couplings&, View[i32]) except +translate
        void read_rows[T](View[T], View[T], View[double]) except +translate
        void read_entries[T](View[T], View[T], View[double]) except +translate

cdef extern from "_core/program/evaluate.hpp" nogil:
    cdef cppclass Objective "qpb::Objective":
        double offset
        View[double] linear, diagonal, weight, shift
        Couplings couplings
        Extent extent
        Rows squares
    cdef cppclass Evaluation "qpb::Evaluation":
        Precise energy
        vector[Precise] gradient
    Evaluation c_evaluate "qpb::evaluate"(const Objective&, View[double], bint) except +translate
    vector[double] c_sum_by "qpb::sum_by"(View[i32], View[double], i32) except +translate
    vector[double] c_coupling_mass "qpb::coupling_mass"(const Couplings&) except +translate

cdef extern from "_core/program/connect.hpp" nogil:
    vector[i32] c_components "qpb::components"(const Couplings&) except +translate
    vector[i32] c_local_order "qpb::local_order"(const Couplings&) except +translate


cdef Triangle triangle_in(room) except *:
    cdef Triangle triangle
    triangle.diagonal, triangle.values = buffer[double](room.diagonal), buffer[double](room.values)
    triangle.starts, triangle.columns = buffer[i64](room.starts), buffer[i32](room.columns)
    return triangle


cdef summary_of(Triangle& triangle):
    return triangle.earlier, (triangle.extent.grid, triangle.extent.largest, triangle.extent.total)


def read(layout, first, second, data, room):
    allow_second_core(THREADS.get() != 1)
    cdef Triangle triangle = triangle_in(room)
    cdef View[double] entries = view[double](data)
    cdef View[i32] first32, second32
    cdef View[i64] first64, second64
    cdef bint by_rows = layout == "rows"
    if layout == "dense":
        with nogil:
            triangle.read_dense(entries)
    elif first.itemsize == 4:
        first32, second32 = view[i32](first), view[i32](second)
        with nogil:
            if by_rows:
                triangle.read_rows[i32](first32, second32, entries)
            else:
                triangle.read_entries[i32](first32, second32, entries)
    else:
        first64, second64 = view[i64](first), view[i64](second)
        with nogil:
            if by_rows:
                triangle.read_rows[i64](first64, second64, entries)
            else:
                triangle.read_entries[i64](first64, second64, entries)
    return summary_of(triangle)


def take(couplings, columns, room):
    cdef Triangle triangle = triangle_in(room)
    cdef Couplings source = couplings_of(couplings)
    cdef View[i32] chosen = view[i32](columns)
    with nogil:
        triangle.read_among(source, chosen)
    return summary_of(triangle)


def measure(values):
    cdef Extent extent
    extent.add(view[double](values))
    return extent.grid, extent.largest, extent.total


def evaluate(program, x, bint wants_gradient):
    allow_second_core(THREADS.get() != 1)
    cdef Objective objective
    objective.offset = program.offset
    objective.linear, objective.diagonal = view[double](program.linear), view[double](program.diagonal)
    objective.couplings = couplings_of(program.couplings)
    objective.extent = extent_of(program.couplings.extent)
    squares = program.squares
    objective.squares = rows_of(squares.rows)
    objective.weight, objective.shift = view[double](squares.weight), view[double](squares.shift)
    cdef View[double] point = view[double](x)
    if point.size() != objective.linear.size():
        raise ValueError("the point has the wrong length")
    cdef Evaluation result
    with nogil:
        result = c_evaluate(objective, point, wants_gradient)
    return result.energy.high, result.energy.low, to_numpy(result.gradient)


def coupling_mass(couplings):
    allow_second_core(THREADS.get() != 1)
    cdef Couplings given = couplings_of(couplings)
    cdef vector[double] mass
    with nogil:
        mass = c_coupling_mass(given)
    return to_numpy(mass)


def components(couplings):
    cdef Couplings given = couplings_of(couplings)
    cdef vector[i32] labels
    with nogil:
        labels = c_components(given)
    return to_numpy(labels)


def local_order(couplings):
    cdef Couplings given = couplings_of(couplings)
    cdef vector[i32] order
    with nogil:
        order = c_local_order(given)
    return to_numpy(order)


def sum_by(keys, values, i32 size):
    cdef vector[double] sums = c_sum_by(view[i32](keys), view[double](values), size)
    return to_numpy(sums)
