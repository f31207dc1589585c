cimport numpy
from qpb_m2._core.native.bridge cimport *

numpy.import_array()

cdef extern from "_network/decomposition/greedy.hpp" nogil:
    cdef cppclass DecomposeInput "qpb::DecomposeInput":
        Couplings couplings
        double roundoff
        View[double] noise
        View[i32] component
        i64 spare_cuts
    cdef cppclass Decomposition "qpb::Decomposition":
        Groups[i32] cuts
        vector[double] weights
        vector[u8] failed
    Decomposition c_decompose "qpb::decompose"(const DecomposeInput&, Watch) except +translate

cdef extern from "_network/decomposition/tolerant.hpp" nogil:
    cdef cppclass NearDecomposition "qpb::NearDecomposition"(Decomposition):
        vector[i32] mended
    NearDecomposition c_decompose_nearly "qpb::decompose_nearly"(
        const DecomposeInput&, View[u8], Watch
    ) except +translate

cdef extern from "_network/decomposition/tables.hpp" nogil:
    cdef cppclass TablesInput "qpb::TablesInput":
        Couplings couplings
        View[i64] starts
        View[u8] binary
        double roundoff
    cdef cppclass Lines "qpb::Lines":
        Groups[i32] columns
        vector[double] noise, weight
        vector[i32] first, second
        i32 failed_first, failed_second
    Lines c_split_tables "qpb::split_tables"(const TablesInput&, Watch) except +translate


def decompose(couplings, double roundoff, noise, component, i64 spare_cuts, deadline):
    cdef DecomposeInput given
    given.couplings, given.roundoff, given.spare_cuts = couplings_of(couplings), roundoff, spare_cuts
    given.noise, given.component = view[double](noise), view[i32](component)
    cdef Decomposition found
    cdef Watch clock = watch(deadline)
    with nogil:
        found = c_decompose(given, clock)
    starts, members = to_numpy(found.cuts.starts), to_numpy(found.cuts.items)
    return starts, members, to_numpy(found.weights), to_numpy(found.failed)


def decompose_nearly(couplings, double roundoff, is_late, i64 spare_cuts, deadline):
    cdef DecomposeInput given
    given.couplings, given.roundoff, given.spare_cuts = couplings_of(couplings), roundoff, spare_cuts
    cdef View[u8] late = view[u8](is_late)
    cdef NearDecomposition found
    cdef Watch clock = watch(deadline)
    with nogil:
        found = c_decompose_nearly(given, late, clock)
    starts, members = to_numpy(found.cuts.starts), to_numpy(found.cuts.items)
    return starts, members, to_numpy(found.weights), to_numpy(found.mended), not found.failed[0]


def split_tables(couplings, starts, binary, double roundoff, deadline):
    cdef TablesInput given
    given.couplings, given.starts, given.roundoff = couplings_of(couplings), view[i64](starts), roundoff
    given.binary = view[u8](binary)
    cdef Lines found
    cdef Watch clock = watch(deadline)
    with nogil:
        found = c_split_tables(given, clock)
    return (
        (found.failed_first, found.failed_second),
        (to_numpy(found.columns.starts), to_numpy(found.columns.items), to_numpy(found.noise)),
        (to_numpy(found.first), to_numpy(found.second), to_numpy(found.weight)),
    )
