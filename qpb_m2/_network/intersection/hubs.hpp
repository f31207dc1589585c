// Guesses the potentials of a few hubs that share out many small nodes, as depots do customers, from a
// sample.
//
// Arc v must lead from node v to its parent, or to itself at a root, and carry that node's supply.
#pragma once

#include <random>

#include "_network/intersection/simplex.hpp"

namespace qpb {

template <class Cost>
class Hubs {
  public:
    vector<u8> is_hub;  // by node

    explicit Hubs(Circulation<Cost>& circulation)
        : is_hub(circulation.nodes()), whole_(circulation), nodes_(circulation.nodes()) {
        vector<i32> degree(nodes_);
        for (const auto& arc : columns()) ++degree[arc.tail], ++degree[arc.head];
        for (i32 node = 0; node < nodes_; ++node)
            is_hub[node] = degree[node] >= LEAST_DEGREE || whole_.arcs[node].head == node;
        const i64 hubs = std::ranges::count(is_hub, true);
        if (hubs > MAX_HUBS) return;
        i64 between_hubs = 0, without_hubs = 0;
        for (const auto& arc : columns())
            between_hubs += is_hub[arc.tail] & is_hub[arc.head],
                without_hubs += !(is_hub[arc.tail] | is_hub[arc.head]);
        if (without_hubs <= STRAY_SHARE * count(columns()))
            one_in_ =
                i32(std::min((nodes_ - hubs + between_hubs / hubs) / (DRAWS_PER_HUB * hubs), ONE_IN_AT_MOST));
    }

    bool can_be_sampled() const { return one_in_ >= ONE_IN_AT_LEAST; }

    void guess_potentials(Watch& watch) {
        Circulation<Cost> sample = drawn();
        vector<i32> forest(nodes_, NONE);
        Simplex<Cost>(sample, watch).solve(forest, 1);
        for (i32 node = 0; node < nodes_; ++node) {
            if (!is_hub[node]) continue;
            const i32 parent = whole_.arcs[node].head;  // it comes first
            const Cost lead =
                std::clamp(sample.potential[node] - sample.potential[parent], -dearest_, dearest_);
            whole_.potential[node] = whole_.potential[parent] + lead;
        }
    }

  private:
    static constexpr i32 LEAST_DEGREE = 512, MAX_HUBS = 256;  // more could make a path of penalties overflow
    static constexpr double STRAY_SHARE = 0.01;               // of the arcs, which may join two small nodes
    // A hub's share is then off by an eighth. A larger sample costs more than it saves.
    static constexpr i64 DRAWS_PER_HUB = 64, ONE_IN_AT_LEAST = 4, ONE_IN_AT_MOST = 32;
    static constexpr i64 WIDE = i64(1) << 53;

    Circulation<Cost>& whole_;
    const i32 nodes_;
    i32 one_in_ = 0;
    Cost dearest_ = 0;

    View<Arc<Cost>> columns() const { return View<Arc<Cost>>(whole_.arcs).subspan(nodes_); }

    // Some small nodes with all their arcs, and some of the arcs between hubs. The hubs' supplies shrink to
    // match, and may be missed at a price, since a sample is seldom quite in proportion.
    Circulation<Cost> drawn() {
        std::minstd_rand random;
        Circulation<Cost> sample{{}, whole_.potential};
        vector<u8> is_drawn(is_hub);
        double supply = 0, drawn_supply = 0;
        for (i32 node = 0; node < nodes_; ++node) {
            if (is_hub[node]) continue;
            const double own = std::abs(double(whole_.arcs[node].flow));
            is_drawn[node] = random() % one_in_ == 0, supply += own, drawn_supply += own * is_drawn[node];
        }
        for (i32 index = 0; index < count(whole_.arcs); ++index) {
            const auto& arc = whole_.arcs[index];
            dearest_ = std::max({dearest_, 2 * arc.slope, -2 * arc.slope});
            if (!(is_drawn[arc.tail] & is_drawn[arc.head])) continue;
            if (!(is_hub[arc.tail] & is_hub[arc.head]) || (index >= nodes_ && random() % one_in_ == 0))
                sample.arcs.push_back(arc);
        }
        const double share = supply > 0 ? drawn_supply / supply : 1.0 / one_in_;
        for (i32 node = 0; node < nodes_; ++node) {
            if (!is_hub[node]) continue;
            const auto& arc = whole_.arcs[node];
            const i64 lower = i64(std::floor(share * arc.lower)), upper = i64(std::ceil(share * arc.upper));
            sample.arcs.push_back({node, arc.head, std::clamp<i64>(0, lower, upper), lower, upper, 0, 0});
            sample.arcs.push_back({node, arc.head, 0, 0, WIDE, dearest_, 0});
            sample.arcs.push_back({arc.head, node, 0, 0, WIDE, dearest_, 0});
        }
        return sample;
    }
};

}  // namespace qpb
