// What some squares leave of the couplings. This is the check on their recovery, and shares nothing with it.
#pragma once

#include <utility>

#include "_core/native/precise.hpp"
#include "_core/native/watch.hpp"

namespace qpb {

struct Rest {
    vector<i32> first, second;
    vector<double> value;
    vector<double> lost;  // by column: the magnitudes of what was dropped, or rounded, from its couplings
};

// The rows' columns are in order. A rest of at most `noise` times its pair's terms is dropped as rounding.
template <class Number>
Rest subtract_in(const Couplings& couplings, const Rows& rows, View<double> curvature, double noise,
                 Watch& watch) {
    struct Use {
        i32 row;
        i64 entry;
    };
    const Groups<Use> uses(couplings.size(), [&](auto put) {
        for (i32 row = 0; row < rows.size(); ++row)
            for (i64 k = rows.starts[row]; k < rows.starts[row + 1]; ++k) put(rows.columns[k], {row, k});
    });
    Rest rest;
    rest.lost.resize(couplings.size());
    vector<Number> sum(couplings.size());
    vector<double> size(couplings.size());  // 0 for the partners not met yet
    vector<i32> met;
    auto add = [&](i32 j, Number term) {
        if (size[j] == 0) met.push_back(j);
        sum[j] += term, size[j] += std::abs(double(term));
    };
    for (i32 i = 0; i < couplings.size(); ++i) {
        for (i64 k = couplings.starts[i]; k < couplings.starts[i + 1]; ++k)
            add(couplings.columns[k], couplings.values[k]);
        for (const auto [row, entry] : uses[i]) {
            const Number factor = Number(-curvature[row]) * rows.values[entry];
            const i64 begin = couplings.earlier ? rows.starts[row] : entry + 1;
            const i64 end = couplings.earlier ? entry : rows.starts[row + 1];
            for (i64 k = begin; k < end; ++k) add(rows.columns[k], factor * rows.values[k]);
            watch.tick(end - begin);
        }
        for (i32 j : met) {
            const Number exact = std::exchange(sum[j], Number());
            const double rounded = double(exact), terms = std::exchange(size[j], 0);
            if (rounded == 0) continue;
            const double kept = std::abs(rounded) <= noise * terms ? 0 : rounded;
            const double lost = std::abs(double(exact - Number(kept)));
            rest.lost[i] += lost, rest.lost[j] += lost;
            if (kept != 0) rest.first.push_back(i), rest.second.push_back(j), rest.value.push_back(kept);
        }
        watch.tick(1 + met.size()), met.clear();
    }
    return rest;
}

inline Rest subtract(const Couplings& couplings, const Rows& rows, View<double> curvature, double noise,
                     bool sums_exactly, Watch watch) {
    return sums_exactly ? subtract_in<double>(couplings, rows, curvature, noise, watch)
                        : subtract_in<Precise>(couplings, rows, curvature, noise, watch);
}

}  // namespace qpb
