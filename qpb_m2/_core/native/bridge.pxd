# The shared C++ types, as each stage's kernel.pyx sees them.

from libc.stdint cimport int32_t as i32, int64_t as i64, uint8_t as u8, uint64_t as u64
from libcpp.vector cimport vector

cdef extern from "_core/native/python.hpp" namespace "qpb" nogil:
    void translate()

    cdef cppclass View[T]:
        size_t size()
    cdef cppclass Buffer "std::span"[T]:
        pass
    cdef cppclass Groups[T]:
        vector[i64] starts
        vector[T] items
    cdef cppclass Rows:
        View[i64] starts
        View[i32] columns
        View[double] values
    cdef cppclass Couplings(Rows):
        bint earlier
    cdef cppclass SignedRows:
        View[i64] starts
        View[i32] members
    cdef cppclass Precise:
        double high, low
    cdef cppclass Extent:
        double grid, largest, total
        void add(View[double])
    cdef cppclass Watch:
        pass

cdef extern from "_core/native/python.hpp" namespace "qpb":
    View[T] view[T](object) except +translate
    Buffer[T] buffer[T](object) except +translate
    Watch watch(object deadline) except +translate
    object to_numpy[T](vector[T]&)

cdef extern from "_core/native/lanes.hpp" namespace "qpb":
    void allow_second_core(bint)


cdef inline Rows rows_of(rows) except *:
    cdef Rows result
    result.starts = view[i64](rows.starts)
    result.columns = view[i32](rows.columns)
    result.values = view[double](rows.values)
    return result


cdef inline Couplings couplings_of(couplings) except *:
    cdef Couplings result
    result.starts = view[i64](couplings.starts)
    result.columns = view[i32](couplings.columns)
    result.values = view[double](couplings.values)
    result.earlier = couplings.earlier
    return result


cdef inline Extent extent_of(extent) except *:
    cdef Extent result
    result.grid, result.largest, result.total = extent
    return result


cdef inline SignedRows signed_rows_of(rows) except *:
    cdef SignedRows result
    result.starts = view[i64](rows.starts)
    result.members = view[i32](rows.members)
    return result
