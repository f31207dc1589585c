// A plain descent, so that a solve that was cut short still has a fair point.
#pragma once

#include <utility>

#include "_core/native/watch.hpp"

namespace qpb {

// Flips single variables, starting from all zeros, while that lowers the energy and there is time.
// It reads the triangle as it is, since building the other half could take longer than the descent may.
inline vector<u8> descend(const Couplings& couplings, View<double> linear, Watch watch) {
    constexpr int MAX_SWEEPS = 50;  // rounding could otherwise let a flip of no gain go on for ever
    vector<double> field(linear.begin(), linear.end());  // with the couplings that other rows hold
    vector<u8> x(linear.size());
    bool moved = true;
    try {
        for (int sweep = 0; sweep < MAX_SWEEPS && std::exchange(moved, false); ++sweep)
            for (i32 i = 0; i < count(x); ++i) {
                const auto partners = couplings.columns_of(i);
                const auto values = couplings.values_of(i);
                watch.tick(1 + partners.size());
                double gradient = field[i];
                for (i32 k = 0; k < count(partners); ++k) gradient += values[k] * x[partners[k]];
                const double change = x[i] ? -1 : 1;
                if (change * gradient >= 0) continue;
                x[i] ^= 1, moved = true;
                for (i32 k = 0; k < count(partners); ++k) field[partners[k]] += change * values[k];
            }
    } catch (const OutOfTime&) {
    }
    return x;
}

}  // namespace qpb
