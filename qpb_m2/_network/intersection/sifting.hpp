// From good potentials, the simplex on a core: the linear arcs whose reduced costs are nearest to 0.
//
// The others stay at a bound. Those that turn out to have a step with a negative reduced cost join the core.
#pragma once

#include <random>

#include "_network/intersection/simplex.hpp"

namespace qpb {

template <class Cost>
class Sifting {
  public:
    Sifting(Circulation<Cost>& circulation, Watch& watch)
        : whole_(circulation),
          watch_(watch),
          nodes_(circulation.nodes()),
          is_in_core_(circulation.arcs.size()),
          has_core_arcs_(nodes_),
          forest_(nodes_, NONE) {}

    // False if the core grew too large, or has no circulation. `forest` is left as a basis otherwise.
    bool solve(vector<i32>& forest) {
        for (auto& arc : whole_.arcs) arc.settle(lead(arc));
        const vector<i64> excess = whole_.excesses();
        for (i32 node = 0; node < nodes_; ++node)  // these stand for all the arcs outside the core
            core_.arcs.push_back({0, node, excess[node], excess[node], excess[node], 0, 0});
        core_.potential = whole_.potential;
        double share = FIRST_SHARE;
        admit_nearest(share);
        for (int round = 0; round < MAX_ROUNDS && count(origin_) < MAX_SHARE * count(whole_.arcs); ++round) {
            if (!Simplex<Cost>(core_, watch_).solve(forest_, 1)) {
                admit_nearest(share *= GROWTH);
                continue;
            }
            for (i32 k = 0; k < count(origin_); ++k)
                whole_.arcs[origin_[k]].flow = core_.arcs[nodes_ + k].flow;
            fit_potentials();
            if (admit_if([&](const auto& arc) { return arc.can_gain(lead(arc)); })) continue;
            forest.resize(nodes_);
            std::ranges::transform(forest_, forest.begin(),
                                   [&](i32 arc) { return arc == NONE ? NONE : origin_[arc - nodes_]; });
            return true;
        }
        return false;
    }

  private:
    static constexpr double FIRST_SHARE = 1.0 / 32, GROWTH = 3, MAX_SHARE = 0.5;  // of all arcs
    static constexpr int MAX_ROUNDS = 12;                                         // it seldom takes over four
    static constexpr i32 SAMPLE = 2048;

    Circulation<Cost>& whole_;
    Watch& watch_;
    const i32 nodes_;
    Circulation<Cost> core_;
    vector<i32> origin_;  // of the core's arcs, after one for each node
    vector<u8> is_in_core_, has_core_arcs_;
    vector<i32> forest_;

    Cost lead(const Arc<Cost>& arc) const { return whole_.potential[arc.tail] - whole_.potential[arc.head]; }

    // Whether any joined.
    template <class Test>
    bool admit_if(Test is_wanted) {
        const size_t before = origin_.size();
        for (i32 index = 0; index < count(whole_.arcs); ++index) {
            const auto& arc = whole_.arcs[index];
            if (!is_wanted(arc) || is_in_core_[index] || !arc.is_open()) continue;
            is_in_core_[index] = has_core_arcs_[arc.tail] = has_core_arcs_[arc.head] = true;
            origin_.push_back(index), core_.arcs.push_back(arc);
            for (auto [node, inflow] : {std::pair(arc.head, arc.flow), std::pair(arc.tail, -arc.flow)}) {
                auto& outside = core_.arcs[node];
                outside.lower = outside.upper = outside.flow -= inflow;
            }
        }
        watch_.tick(count(whole_.arcs));
        return origin_.size() > before;
    }

    void admit_nearest(double share) {
        auto distance = [&](const auto& arc) {
            return std::max(arc.slope + lead(arc), -arc.slope - lead(arc));
        };
        vector<Cost> sample;
        std::minstd_rand random;
        for (i32 k = 0; k < SAMPLE; ++k) {
            const auto& arc = whole_.arcs[random() % whole_.arcs.size()];
            sample.push_back(arc.is_open() ? distance(arc) : CLOSED<Cost>);
        }
        const auto limit = sample.begin() + i32(std::min(share, MAX_SHARE) * SAMPLE);
        std::ranges::nth_element(sample, limit);
        admit_if([&](const auto& arc) { return distance(arc) <= *limit; });
    }

    // The core's potentials. Any other node moves as little as it must for its arcs to stay where they are.
    void fit_potentials() {
        auto& potential = whole_.potential;
        for (i32 node = 0; node < nodes_; ++node)
            if (has_core_arcs_[node]) potential[node] = core_.potential[node];
        vector<Cost> low(nodes_, -CLOSED<Cost>), high(nodes_, CLOSED<Cost>);
        for (const auto& arc : whole_.arcs) {
            if (has_core_arcs_[arc.tail] == has_core_arcs_[arc.head] || !arc.is_open()) continue;
            const bool is_tail = has_core_arcs_[arc.head];
            const i32 node = is_tail ? arc.tail : arc.head;
            const Cost tight = is_tail ? potential[arc.head] - arc.slope : potential[arc.tail] + arc.slope;
            if (is_tail == (arc.flow == arc.lower))
                low[node] = std::max(low[node], tight);
            else
                high[node] = std::min(high[node], tight);
        }
        for (i32 node = 0; node < nodes_; ++node)
            potential[node] = std::min(std::max(potential[node], low[node]), high[node]);
        watch_.tick(count(whole_.arcs));
    }
};

}  // namespace qpb
