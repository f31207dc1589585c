// Chooses the step that enters the basis.
//
// It reads a block of arcs at a time, and keeps the best few steps that it did not take. The block is sized
// so that reading takes about as long as pivoting: a large tree is worth a careful choice, a flat one is not.
#pragma once

#include "_network/intersection/circulation.hpp"

namespace qpb {

template <class Cost>
class Pricing {
  public:
    struct Price {
        i32 tail, head;
        Cost forwards, backwards;  // of one step
    };
    struct Choice {
        Cost reduced;
        i32 arc;
    };

    vector<Price> prices;
    i64 work = 0;  // arcs read

    // An arc with a negative reduced cost, or NONE. `pivot_work` is what the last pivot took.
    i32 choose(View<Cost> potential, i64 pivot_work) {
        mean_pivot_work_ += (pivot_work - mean_pivot_work_) / MEMORY;
        const i32 arcs = count(prices);
        const i32 block = i32(std::min<double>(arcs, LEAST_BLOCK + READS_PER_STEP * mean_pivot_work_));
        i32 kept = 0;
        for (const Choice& old : choices_) {
            const Cost reduced = reduced_cost(prices[old.arc], potential);
            choices_[kept] = {reduced, old.arc};
            kept += reduced < 0;
        }
        choices_.resize(kept);
        for (i32 unread = arcs; unread > 0 && (unread == arcs || choices_.empty());) {
            const i32 length = std::min({block, unread, arcs - at_});
            read(potential, length, std::max<i32>(LEAST_KEPT, block / READS_PER_KEPT));
            unread -= length, work += length;
            at_ = at_ + length == arcs ? 0 : at_ + length;
        }
        if (choices_.empty()) return NONE;
        std::swap(*std::ranges::min_element(choices_, {}, &Choice::reduced), choices_.back());
        const i32 best = choices_.back().arc;
        choices_.pop_back();
        return best;
    }

  private:
    // Tuned on benchmarks/networks.py, where the time is flat around each of them.
    static constexpr double MEMORY = 64;            // pivots, whose mean work sizes the block
    static constexpr double READS_PER_STEP = 0.15;  // reading an arc costs about six steps along the thread
    static constexpr i32 LEAST_BLOCK = 64, READS_PER_KEPT = 24, LEAST_KEPT = 8;

    vector<Choice> choices_;
    i32 at_ = 0;
    double mean_pivot_work_ = 0;

    static Cost reduced_cost(const Price& price, View<Cost> potential) {
        const Cost lead = potential[price.tail] - potential[price.head];
        return std::min(price.forwards + lead, price.backwards - lead);
    }

    // Once the list is twice too long its worse half goes, and only better steps than those are taken.
    void read(View<Cost> potential, i32 length, i32 wanted) {
        Cost bar = 0;
        for (i32 arc = at_; arc < at_ + length; ++arc) {
            const Cost reduced = reduced_cost(prices[arc], potential);
            if (reduced >= bar) [[likely]]
                continue;
            choices_.push_back({reduced, arc});
            if (count(choices_) < 2 * wanted) continue;
            std::ranges::nth_element(choices_, choices_.begin() + wanted, {}, &Choice::reduced);
            bar = choices_[wanted].reduced;
            choices_.resize(wanted);
        }
    }
};

}  // namespace qpb
