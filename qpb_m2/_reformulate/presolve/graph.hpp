// The couplings as an undirected graph.
#pragma once

#include <stdexcept>
#include <utility>

#include "_core/native/watch.hpp"

namespace qpb {

struct Neighbour {
    i32 column;
    i32 entry;  // the coupling's position in the triangle
};

template <class Visit>
void for_each_coupling(const Couplings& couplings, Visit visit) {
    for (i32 i = 0; i < couplings.size(); ++i)
        for (i64 k = couplings.starts[i]; k < couplings.starts[i + 1]; ++k)
            visit(i, couplings.columns[k], i32(k));
}

inline Groups<Neighbour> neighbours_of(const Couplings& couplings) {
    if (couplings.values.size() >= 1u << 30) throw std::length_error("too many couplings for presolve");
    return Groups<Neighbour>(couplings.size(), [&](auto put) {
        for_each_coupling(couplings, [&](i32 i, i32 j, i32 entry) {
            put(i, {j, entry}), put(j, {i, entry});
        });
    });
}

}  // namespace qpb
