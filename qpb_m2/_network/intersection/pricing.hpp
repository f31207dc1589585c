// Chooses the step that enters the basis.
//
// It reads a block of arcs at a time, and keeps the best few steps that it did not take. The block is sized
// so that reading takes about as long as pivoting: a large tree is worth a careful choice, a flat one is not.
// Where arcs far outnumber nodes, the last good steps are rare. They are then sought in a shortlist first.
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
        if (reads_in_vain_ > PASSES_IN_VAIN * arcs && arcs > ARCS_PER_NODE * std::ssize(potential))
            draw_shortlist(potential);
        if (!shortlist_.empty()) {
            search(potential, block, count(shortlist_), short_at_, [&](i32 at) { return shortlist_[at]; });
            if (choices_.empty()) shortlist_.clear();
        }
        if (shortlist_.empty()) search(potential, block, arcs, at_, [](i32 at) { return at; });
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
    static constexpr i64 PASSES_IN_VAIN = 8;  // drawing a shortlist costs about as much
    static constexpr i64 SHORTLIST_SHARE = 32, ARCS_PER_NODE = 2 * SHORTLIST_SHARE;  // the basis is on it too

    vector<Choice> choices_;
    vector<i32> shortlist_;
    i32 at_ = 0, short_at_ = 0;
    i64 reads_in_vain_ = 0;
    double mean_pivot_work_ = 0;

    static Cost reduced_cost(const Price& price, View<Cost> potential) {
        const Cost lead = potential[price.tail] - potential[price.head];
        return std::min(price.forwards + lead, price.backwards - lead);
    }

    // The arcs with the lowest reduced costs, which a few pivots are most likely to make negative.
    void draw_shortlist(View<Cost> potential) {
        const i32 arcs = count(prices);
        vector<Choice> all(arcs);
        for (i32 arc = 0; arc < arcs; ++arc) all[arc] = {reduced_cost(prices[arc], potential), arc};
        shortlist_.resize(arcs / SHORTLIST_SHARE);
        std::ranges::nth_element(all, all.begin() + count(shortlist_), {}, &Choice::reduced);
        for (i32 at = 0; at < count(shortlist_); ++at) shortlist_[at] = all[at].arc;
        std::ranges::sort(shortlist_);
        short_at_ = 0, reads_in_vain_ = 0, work += arcs;
    }

    // Reads one block of a list from where it left off, and more until there is a choice or the list is done.
    template <class ArcAt>
    void search(View<Cost> potential, i32 block, i32 size, i32& at, ArcAt arc_at) {
        for (i32 unread = size; unread > 0 && (unread == size || choices_.empty());) {
            const i32 length = std::min({block, unread, size - at});
            read(potential, at, length, std::max<i32>(LEAST_KEPT, block / READS_PER_KEPT), arc_at);
            unread -= length, work += length;
            if (choices_.empty()) reads_in_vain_ += length;
            at = at + length == size ? 0 : at + length;
        }
    }

    // Once the list is twice too long its worse half goes, and only better steps than those are taken.
    template <class ArcAt>
    void read(View<Cost> potential, i32 first, i32 length, i32 wanted, ArcAt arc_at) {
        Cost bar = 0;
        for (i32 at = first; at < first + length; ++at) {
            const i32 arc = arc_at(at);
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
