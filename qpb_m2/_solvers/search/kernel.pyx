cimport numpy
from libc.stdint cimport uint64_t
from qpb_m2._core.native.bridge cimport *

numpy.import_array()

cdef extern from "_solvers/search/search.hpp" nogil:
    cdef cppclass PricedRows "qpb::PricedRows":
        Rows rows
        View[double] lower, upper, linear, quadratic, cap
        View[u8] is_hard
    cdef cppclass Landscape "qpb::Landscape":
        Couplings couplings
        View[double] linear, diagonal, lower, upper, start
        PricedRows priced
    cdef cppclass CSearch "qpb::Search":
        void seed_threads(i32, uint64_t)
        void add(const Landscape&, double, bint, double) except +translate
        double run(double, double, i32, Watch) except +translate
        void stop(bint)
        vector[double] take(i32) except +translate
    Watch clock_alone "qpb::Watch"(double, void (*)(void*), void*)


cdef class Search:
    cdef CSearch search
    cdef list arrays

    def __cinit__(self, i32 threads, uint64_t seed):
        self.arrays = []
        self.search.seed_threads(threads, seed)

    def add(self, program, priced, start, double scale, bint fits_float, double share):
        cdef Landscape given
        self.arrays.append((program, priced, start))
        given.couplings, given.linear = couplings_of(program.couplings), view[double](program.linear)
        given.start = view[double](start)
        if priced is not None:
            given.diagonal = view[double](program.diagonal)
            given.lower, given.upper = view[double](program.lower), view[double](program.upper)
            given.priced.rows, given.priced.is_hard = rows_of(priced.rows), view[u8](priced.is_hard)
            given.priced.lower, given.priced.upper = view[double](priced.lower), view[double](priced.upper)
            given.priced.linear, given.priced.cap = view[double](priced.linear), view[double](priced.cap)
            given.priced.quadratic = view[double](priced.quadratic)
        self.search.add(given, scale, fits_float, share)

    def run(self, double work, deadline, i32 threads):
        cdef Watch clock = watch(deadline)
        cdef double seconds = deadline.remaining()
        with nogil:
            work = self.search.run(work, seconds, threads, clock)
        return work

    def run_aside(self, double seconds, i32 threads):
        with nogil:
            self.search.run(1e300, seconds, threads, clock_alone(seconds, NULL, NULL))

    def stop(self, bint is_stopped):
        self.search.stop(is_stopped)

    def take(self, i32 which):
        cdef vector[double] point = self.search.take(which)
        return to_numpy(point) if point.size() else None
