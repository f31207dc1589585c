// Shares a pass over the couplings between two cores.
#pragma once

#include <future>

#include "_core/native/base.hpp"

namespace qpb {

// A share of the steps: alternate blocks of them, so that the shares are even.
struct Lane {
    int index = 0, lanes = 1;

    bool has(i32 step) const { return (step / 64 & (lanes - 1)) == index; }
};

// Whether a pass is worth a thread. That depends on the model alone, so results are the same on every
// machine.
inline bool is_worth_a_thread(i64 entries, i64 rows) {
    constexpr i64 LEAST_ENTRIES = 1 << 18;  // about ten times what starting one costs
    constexpr i64 ENTRIES_PER_ROW = 16;     // each thread has arrays by row of its own
    return entries >= std::max(LEAST_ENTRIES, ENTRIES_PER_ROW * rows);
}

// Each binding sets it before a pass, from the limit on threads that is in force.
inline thread_local bool has_second_core = true;
inline void allow_second_core(bool is_allowed) { has_second_core = is_allowed; }

// On another thread, or later on this one if the limit or the system has none to give.
template <class Work>
auto in_background(Work work) {
    const auto later = std::launch::deferred;
    return std::async(has_second_core ? std::launch::async | later : later, work);
}

// Runs `work(lane)` for each lane, and adds the second result to the first with `merge`.
template <class Work, class Merge>
auto in_lanes(const Couplings& couplings, Work work, Merge merge) {
    if (!is_worth_a_thread(couplings.values.size(), couplings.size())) return work(Lane{});
    auto second = in_background([&] { return work(Lane{1, 2}); });
    auto first = work(Lane{0, 2});
    merge(first, second.get());
    return first;
}

template <class T>
void add_to(vector<T>& sums, const vector<T>& terms) {
    for (size_t k = 0; k < terms.size(); ++k) sums[k] += terms[k];
}

}  // namespace qpb
