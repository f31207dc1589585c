// Shares a pass over the couplings between two cores.
#pragma once

#include <future>

#include "_native/base.hpp"

namespace qpb {

// A share of the steps: alternate blocks of them, so that the shares are even.
struct Lane {
    int index = 0, lanes = 1;

    bool has(i32 step) const { return (step / 64 & (lanes - 1)) == index; }
};

// Runs `work(lane)` for each lane, and adds the second result to the first with `merge`.
// The split depends on the model alone, so results are the same on every machine.
template <class Work, class Merge>
auto in_lanes(const Couplings& couplings, Work work, Merge merge) {
    constexpr size_t WORTH_A_THREAD = 1 << 18, ENTRIES_PER_ROW = 16;
    if (couplings.values.size() < std::max(WORTH_A_THREAD, ENTRIES_PER_ROW * couplings.size()))
        return work(Lane{});
    auto second = std::async(std::launch::async | std::launch::deferred, work, Lane{1, 2});
    auto first = work(Lane{0, 2});
    merge(first, second.get());
    return first;
}

template <class T>
void add_to(vector<T>& sums, const vector<T>& terms) {
    for (size_t k = 0; k < terms.size(); ++k) sums[k] += terms[k];
}

}  // namespace qpb
