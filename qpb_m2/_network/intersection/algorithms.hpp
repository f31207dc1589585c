// Chooses how a circulation is solved: by shortest paths, from a guess at its potentials, or by the simplex.
//
// Arc v leads from node v to its parent, or to itself at a root. The columns' arcs follow.
#pragma once

#include "_network/intersection/ascent.hpp"
#include "_network/intersection/hubs.hpp"
#include "_network/intersection/shortest_paths.hpp"
#include "_network/intersection/sifting.hpp"

namespace qpb {

template <class Cost>
class Algorithms {
  public:
    Algorithms(Circulation<Cost>& circulation, View<i32> part_starts, Watch& watch)
        : circulation_(circulation),
          part_starts_(part_starts),
          watch_(watch),
          nodes_(circulation.nodes()),
          columns_(count(circulation.arcs) - nodes_) {}

    // False if there is no circulation. The start misses the constraints by `violation` in all. `basis` is
    // that of an earlier simplex, or empty, and is left as this one's.
    bool solve(double violation, vector<i32>& basis) {
        if (!basis.empty()) return by_simplex(basis);
        // The simplex has to build a whole tree, which is a waste unless most nodes have something to send.
        if (violation <= FEW_UNITS_PER_NODE * nodes_ && tentatively([&] { return by_shortest_paths(); }))
            return true;
        if (columns_ >= LEAST_TO_GUESS && (is_linear() ? by_sifting(basis) : by_ascent())) return true;
        return by_simplex(basis);
    }

  private:
    static constexpr i32 LEAST_TO_GUESS = 2000;  // columns, below which the simplex takes a millisecond or so
    static constexpr i64 CURVED_PER_NODE = 3;    // on chains and grids the ascent crawls
    static constexpr double FEW_UNITS_PER_NODE = 0.25;

    Circulation<Cost>& circulation_;
    const View<i32> part_starts_;
    Watch& watch_;
    const i32 nodes_, columns_;

    // Leaves the circulation as it was unless the attempt succeeds, or the time runs out.
    template <class Attempt>
    bool tentatively(Attempt attempt) {
        vector<i64> flows;
        flows.reserve(circulation_.arcs.size());
        for (const auto& arc : circulation_.arcs) flows.push_back(arc.flow);
        vector<Cost> potential = circulation_.potential;
        try {
            if (attempt()) return true;
        } catch (const std::overflow_error&) {  // the simplex's potentials cannot drift
        }
        for (i32 arc = 0; arc < count(flows); ++arc) circulation_.arcs[arc].flow = flows[arc];
        circulation_.potential = std::move(potential);
        return false;
    }

    bool by_shortest_paths() { return ShortestPaths<Cost>(circulation_, part_starts_, watch_).solve(); }

    bool is_linear() const {
        return std::ranges::all_of(circulation_.arcs, [](const auto& arc) { return arc.half == 0; });
    }

    // A linear network in which a few hubs share out many small nodes.
    bool by_sifting(vector<i32>& basis) {
        Hubs<Cost> hubs(circulation_);
        return hubs.can_be_sampled() && tentatively([&] {
                   hubs.guess_potentials(watch_);
                   Ascent<Cost> small_nodes(circulation_, watch_, hubs.is_hub);
                   small_nodes.sweep(), small_nodes.write_potentials();
                   return Sifting<Cost>(circulation_, watch_).solve(basis);
               });
    }

    // A network of wide convex arcs. The ascent leaves a few units out of place at each node.
    bool by_ascent() {
        auto is_curved = [](const auto& arc) { return arc.half > 0 && arc.upper - arc.lower > 1; };
        const i64 curved = std::ranges::count_if(circulation_.arcs, is_curved);
        if (2 * curved < columns_ || curved < CURVED_PER_NODE * nodes_) return false;
        Ascent<Cost> ascent(circulation_, watch_);
        return ascent.converge() && tentatively([&] {
                   ascent.write_potentials();
                   take_up_slack();
                   return by_shortest_paths();
               });
    }

    // The rows that cost nothing at these potentials take any amount at once, which paths would do by units.
    void take_up_slack() {
        auto& [arcs, potential] = circulation_;
        for (auto& arc : arcs) arc.settle(potential[arc.tail] - potential[arc.head]);
        vector<i64> excess = circulation_.excesses();
        for (i32 node = nodes_ - 1; node >= 0; --node) {
            auto& arc = arcs[node];
            if (!arc.is_open() || arc.half != 0 || potential[node] != potential[arc.head]) continue;
            const i64 passed = std::clamp(arc.flow + excess[node], arc.lower, arc.upper) - arc.flow;
            arc.flow += passed, excess[arc.head] += passed;
        }
    }

    bool by_simplex(vector<i32>& basis) {
        i64 widest = 1;
        for (const auto& arc : std::span(circulation_.arcs).subspan(nodes_))
            widest = std::max(widest, arc.upper - arc.lower);
        for (i32 node = count(basis); node < nodes_; ++node)
            basis.push_back(circulation_.arcs[node].head == node ? NONE : node);
        Simplex<Cost> simplex(circulation_, watch_);
        return simplex.solve(basis, is_linear() ? 1 : std::bit_floor(std::uint64_t(widest)));
    }
};

}  // namespace qpb
