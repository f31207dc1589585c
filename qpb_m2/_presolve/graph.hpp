// The couplings as an undirected graph, and the plain descent that gives a host something to beat.
#pragma once

#include <stdexcept>
#include <utility>

#include "_native/watch.hpp"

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

// Flips single variables, starting from all zeros, while that lowers the energy.
inline vector<u8> descend(const Couplings& couplings, View<double> linear) {
    constexpr int MAX_SWEEPS = 50;
    const auto neighbours = neighbours_of(couplings);
    vector<double> gradient(linear.begin(), linear.end());
    vector<u8> x(linear.size());
    bool moved = true;
    for (int sweep = 0; sweep < MAX_SWEEPS && std::exchange(moved, false); ++sweep)
        for (i32 i = 0; i < count(x); ++i) {
            const double change = x[i] ? -1 : 1;
            if (change * gradient[i] >= 0) continue;
            x[i] ^= 1, moved = true;
            for (auto [j, entry] : neighbours[i]) gradient[j] += change * couplings.values[entry];
        }
    return x;
}

}  // namespace qpb
