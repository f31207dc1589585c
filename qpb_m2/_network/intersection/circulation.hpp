// A minimum-cost circulation with convex quadratic arc costs, in exact integers: what both algorithms work
// on.
//
// It is optimal once no node has an excess (inflow less outflow), and no unit step along an arc has a
// negative reduced cost: cost + potential[from] - potential[to] >= 0.
#pragma once

#include <utility>

#include "_core/native/watch.hpp"

namespace qpb {

// The cost of a step with no room. Potentials stay far below it, so sums with it cannot overflow.
template <class Cost>
inline constexpr Cost CLOSED = Cost(1) << (8 * sizeof(Cost) - 3);

// The marginal costs of all arcs together leave this many bits of the type unused.
inline constexpr int SPARE_BITS = 14;

template <class Cost>
struct Arc {
    i32 tail, head;
    i64 flow, lower, upper;
    Cost slope, half;  // the flow f costs slope * f + half * f^2

    bool is_open() const { return tail != head && lower < upper; }

    // Whether a step on a linear arc has a negative reduced cost, if the tail's potential is `lead` higher.
    bool can_gain(Cost lead) const {
        return slope + lead < 0 ? flow < upper : slope + lead > 0 && flow > lower;
    }

    // Moves the flow until no step has a negative reduced cost, if the tail's potential is `lead` higher.
    void settle(Cost lead) {
        const Cost reduced = slope + 2 * half * flow + lead;
        const bool backwards = reduced > 0;
        const Cost gain = (backwards ? reduced : -reduced) - half;
        if (gain <= 0) return;
        i64 steps = backwards ? flow - lower : upper - flow;
        if (steps > 1 && half > 0) steps = i64(std::min<Cost>(steps, (gain - 1) / (2 * half) + 1));
        flow += backwards ? -steps : steps;
    }
};

template <class Cost>
struct Circulation {
    vector<Arc<Cost>> arcs;
    vector<Cost> potential;

    i32 nodes() const { return count(potential); }

    vector<i64> excesses() const {
        vector<i64> excess(nodes());
        for (const auto& arc : arcs) excess[arc.head] += arc.flow, excess[arc.tail] -= arc.flow;
        return excess;
    }

    // For flows that cannot be balanced any further: 1 at the nodes of a set that has too much inflow, or -1
    // at those of one that has too little. Of the two that it tries, the smaller explains more.
    vector<i32> blocked_cut() const {
        const vector<i64> excess = excesses();
        const Groups<i32> moves(nodes(), [&](auto put) {
            for (i32 a = 0; a < count(arcs); ++a)
                put(arcs[a].tail, with_sign(a, false)), put(arcs[a].head, with_sign(a, true));
        });
        auto reached = [&](int way) {
            vector<i32> side(nodes());
            vector<i32> stack{
                i32(std::ranges::max_element(excess, {}, [&](i64 e) { return way * e; }) - excess.begin())};
            for (side[stack[0]] = way; !stack.empty();) {
                const i32 node = stack.back();
                stack.pop_back();
                for (i32 move : moves[node]) {
                    const auto& arc = arcs[index_of(move)];
                    const i32 other = arc.tail ^ arc.head ^ node;
                    const bool has_room =
                        is_negative(move) == (way > 0) ? arc.flow > arc.lower : arc.flow < arc.upper;
                    if (has_room && !side[other]) side[other] = way, stack.push_back(other);
                }
            }
            return side;
        };
        vector<i32> ahead = reached(+1), behind = reached(-1);
        return std::ranges::count(ahead, 0) >= std::ranges::count(behind, 0) ? ahead : behind;
    }
};

}  // namespace qpb
