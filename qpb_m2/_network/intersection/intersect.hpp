// M-convex intersection as a circulation on the recognised tree.
//
// Everything is measured from a base point. A column's change d flows from its tail to its head, and
// returns through the tree, where the change z of a row costs curvature * z^2 / 2. Costs are turned
// into integers on a grid of each connected part's own, so that the search itself never rounds.
#pragma once

#include <utility>

#include "_network/intersection/circulation.hpp"
#include "_native/precise.hpp"

namespace qpb {

struct FlowInput {
    // By node, for the edge above it. Each connected part is a range of nodes, parents first.
    View<i32> parent;
    View<double> cut_weight;        // curvature that the model holds as couplings
    View<double> curvature;         // all of it
    View<double> z_lower, z_upper;  // empty if there are no constraints
    // By column.
    View<i32> tail, head;
    View<Precise> gradient;
    View<double> lower, upper;  // finite, and lower <= 0 <= upper
    View<double> diagonal;
};

struct Flow {
    bool feasible = false;
    vector<double> change;       // by column
    vector<Precise> multiplier;  // by node; if not feasible, a ray of 0, +1 and -1
};

class Intersection {
  public:
    Intersection(const FlowInput& input, Watch& watch)
        : in_(input),
          watch_(watch),
          nodes_(count(input.parent)),
          columns_(count(input.tail)),
          part_of_(nodes_) {
        for (i32 node = 0; node < nodes_; ++node) {
            if (in_.parent[node] == NONE) part_starts_.push_back(node);
            part_of_[node] = count(part_starts_) - 1;
        }
        parts_.resize(part_starts_.size());
        for (i32 column = 0; column < columns_; ++column) {
            Part& part = parts_[part_of_[in_.tail[column]]];
            part.reach += in_.upper[column] - in_.lower[column];
            for (double cost : {in_.gradient[column].high, in_.gradient[column].low, in_.diagonal[column]})
                part.slopes.add(cost);
        }
        for (i32 node = 0; node < nodes_; ++node) parts_[part_of_[node]].curvatures.add(in_.curvature[node]);
    }

    Flow run() {
        const bool narrow = std::ranges::all_of(
            parts_, [](const Part& part) { return part.exact_exponent() >= part.least_exponent(64); });
        try {
            if (narrow) return solve<i64>();
        } catch (const std::overflow_error&) {
        }
        return solve<Wide>();
    }

  private:
    struct Part {
        Extent slopes, curvatures;
        double reach = 1;  // more than any row can change
        int exponent = 0;  // a cost of 1 stands for 2^exponent

        int exact_exponent() const {
            const double grid = std::min(slopes.grid, curvatures.grid);
            return grid == INF ? 0 : std::ilogb(grid) - 1;
        }
        // Leaves 14 bits above the sum of all marginal costs, which bounds a potential's move in one search.
        int least_exponent(int bits) const {
            const double total = slopes.total / reach + 2 * curvatures.total;
            return total == 0 ? -1100
                              : std::ilogb(std::min(total, 0x1p1023)) + std::ilogb(reach) + 2 + 14 - bits;
        }
    };

    static constexpr int DESCENT_SWEEPS = 4;

    const FlowInput& in_;
    Watch& watch_;
    const i32 nodes_, columns_;
    vector<i32> part_of_, part_starts_;
    vector<Part> parts_;

    // Calls `visit(node, sign)` for each tree edge on a column's path.
    template <class Visit>
    void walk(i32 column, Visit visit) {
        i64 length = 0;
        for (i32 tail = in_.tail[column], head = in_.head[column]; tail != head; ++length) {
            if (tail > head)
                visit(tail, -1), tail = in_.parent[tail];
            else
                visit(head, +1), head = in_.parent[head];
        }
        watch_.tick(length + 1);
    }

    template <class Cost>
    Cost to_cost(double value, i32 node) const {
        return value == 0 ? 0 : Cost(std::ldexp(value, -parts_[part_of_[node]].exponent));
    }

    // The arc of node v leads to its parent, and is arc v. The columns' arcs follow.
    template <class Cost>
    vector<Arc<Cost>> make_arcs() {
        vector<Arc<Cost>> arcs;
        arcs.reserve(nodes_ + columns_);
        vector<Cost> cut_half(nodes_);
        for (i32 node = 0; node < nodes_; ++node) {
            const double reach = parts_[part_of_[node]].reach;
            const double lower = in_.z_lower.empty() ? -reach : std::clamp(in_.z_lower[node], -reach, reach);
            const double upper = in_.z_upper.empty() ? reach : std::clamp(in_.z_upper[node], -reach, reach);
            const i32 parent = in_.parent[node] == NONE ? node : in_.parent[node];
            arcs.push_back(
                {node, parent, 0, i64(lower), i64(upper), 0, to_cost<Cost>(in_.curvature[node], node) / 2});
            if (in_.cut_weight[node] != 0) cut_half[node] = arcs.back().half;
        }
        for (i32 column = 0; column < columns_; ++column) {
            const i32 tail = in_.tail[column];
            const i64 lower = in_.lower[column], upper = in_.upper[column];
            Cost slope = to_cost<Cost>(in_.gradient[column].high, tail) +
                         to_cost<Cost>(in_.gradient[column].low, tail);
            if (upper - lower == 1) {  // d^2 is then +d or -d, which corrects for the cuts' own diagonal
                Cost own = to_cost<Cost>(in_.diagonal[column], tail);
                walk(column, [&](i32 node, int) { own -= cut_half[node]; });
                slope += upper == 1 ? own : -own;
            }
            arcs.push_back({tail, in_.head[column], 0, lower, upper, slope, 0});
        }
        return arcs;
    }

    // Improves one column at a time, ignoring constraints. The rows' slopes there make good potentials.
    template <class Cost>
    vector<Cost> descend(vector<Arc<Cost>>& arcs) {
        bool moved = true;
        for (int sweep = 0; sweep < DESCENT_SWEEPS && std::exchange(moved, false); ++sweep)
            for (i32 column = 0; column < columns_; ++column) {
                auto& arc = arcs[nodes_ + column];
                Cost slope = arc.slope, half = 0;
                walk(column, [&](i32 node, int sign) {
                    slope += sign * 2 * arcs[node].half * arcs[node].flow;
                    half += arcs[node].half;
                });
                if (half == 0 || (-half <= slope && slope <= half)) continue;
                const Cost room = slope < 0 ? arc.upper - arc.flow : arc.flow - arc.lower;
                const Cost size =
                    room <= 1 ? room : std::min(room, ((slope < 0 ? -slope : slope) + half) / (2 * half));
                const i64 change = i64(slope < 0 ? size : -size);
                if (change == 0) continue;
                moved = true;
                arc.flow += change;
                walk(column, [&](i32 node, int sign) { arcs[node].flow += sign * change; });
            }
        vector<Cost> potential(nodes_);
        for (i32 node = 0; node < nodes_; ++node) {
            auto& arc = arcs[node];
            arc.flow = std::clamp(arc.flow, arc.lower, arc.upper);
            if (arc.head != node) potential[node] = potential[arc.head] - 2 * arc.half * arc.flow;
        }
        return potential;
    }

    template <class Cost>
    Flow solve() {
        for (Part& part : parts_)
            part.exponent = std::max(part.exact_exponent(), part.least_exponent(8 * sizeof(Cost)));
        auto arcs = make_arcs<Cost>();
        auto start = descend(arcs);
        i64 widest = 1;
        for (i32 column = 0; column < columns_; ++column)
            widest = std::max<i64>(widest, in_.upper[column] - in_.lower[column]);
        Circulation<Cost> circulation(std::move(arcs), std::move(start), part_starts_, watch_);

        Flow flow;
        flow.feasible = circulation.solve(std::bit_floor(std::uint64_t(widest)));
        flow.change.resize(columns_), flow.multiplier.resize(nodes_);
        for (i32 column = 0; column < columns_; ++column)
            flow.change[column] = circulation.arcs[nodes_ + column].flow;
        for (i32 node = 0; node < nodes_; ++node) {
            const auto& arc = circulation.arcs[node];
            Cost multiplier = circulation.potential[arc.head] - circulation.potential[node];
            if (!flow.feasible) {
                flow.multiplier[node] = double(multiplier);
                continue;
            }
            multiplier -= 2 * arc.half * arc.flow;
            const int exponent = parts_[part_of_[node]].exponent;
            const double high = double(multiplier), low = double(multiplier - Cost(high));
            flow.multiplier[node] = {std::ldexp(high, exponent), low == 0 ? 0 : std::ldexp(low, exponent)};
        }
        return flow;
    }
};

inline Flow intersect(const FlowInput& input, Watch watch) { return Intersection(input, watch).run(); }

}  // namespace qpb
