// The pairs of coupled columns that may be two bits of one integer. bits.py says what that means.
#pragma once

#include "_core/native/watch.hpp"

namespace qpb {

struct BitInput {
    Couplings couplings;
    View<double> linear, mass;
    View<i32> kind;  // only columns of one kind can be bits together
    double tolerance = 0, max_worth = 0;
};

struct BitPairs {
    vector<i32> large, small;
    vector<double> ratio, coupling;
};

inline BitPairs bit_pairs(const BitInput& in, Watch watch) {
    BitPairs found;
    for (i32 i = 0; i < in.couplings.size(); ++i) {
        const auto partners = in.couplings.columns_of(i);
        const auto values = in.couplings.values_of(i);
        watch.tick(1 + partners.size());
        for (i32 k = 0; k < count(partners); ++k) {
            if (in.kind[i] != in.kind[partners[k]]) continue;
            const auto [large, small] =
                in.mass[i] < in.mass[partners[k]] ? std::pair(partners[k], i) : std::pair(i, partners[k]);
            // Leaving out the coupling between them, the larger has `ratio` times the couplings of the
            // smaller.
            const double coupling = values[k], size = std::abs(coupling);
            const double worth = (in.mass[large] - size) / (in.mass[small] - size);
            if (!(worth >= 1.5 && worth < in.max_worth)) continue;
            const double ratio = std::copysign(double(i64(worth + 0.5)), coupling);
            // With w = y_small + ratio * y_large, the terms must be a * w + (coupling / ratio) * w^2 / 2.
            const double own = in.linear[large], scaled = ratio * in.linear[small],
                         bend = coupling * (1 - ratio) / 2;
            const double terms = std::abs(own) + std::abs(scaled) + std::abs(bend) + in.mass[large];
            if (std::abs(own - scaled + bend) > in.tolerance * terms) continue;
            found.large.push_back(large), found.small.push_back(small);
            found.ratio.push_back(ratio), found.coupling.push_back(coupling);
        }
    }
    return found;
}

}  // namespace qpb
