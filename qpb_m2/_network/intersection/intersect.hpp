// M-convex intersection as a circulation on the recognised tree.
//
// Everything is measured from a base point. A column's change d flows from its tail to its head, and
// returns through the tree, where the change z of a row costs curvature * z^2 / 2. Costs are turned
// into integers on a grid of each connected part's own, so that the search itself never rounds.
#pragma once

#include <utility>

#include "_core/native/precise.hpp"
#include "_network/intersection/algorithms.hpp"

namespace qpb {

// Where a flow ended, which is where one with other linear costs or bounds can start.
struct FlowState {
    vector<double> change;      // by column
    vector<Precise> potential;  // by node
    vector<i32> basis;          // by node, if the simplex ran: the arc to its parent, or NONE
};

struct FlowInput {
    // By node, for the edge above it. Each connected part is a range of nodes, parents first.
    View<i32> parent;
    View<double> cut_weight;        // curvature that the model holds as couplings
    View<double> curvature;         // all of it
    View<double> z_lower, z_upper;  // empty if there are no constraints
    // By column.
    View<i32> tail, head;
    View<Precise> gradient;
    View<double> lower, upper;  // finite
    View<double> diagonal;
    // An earlier state on this tree, or nothing.
    View<double> change;
    View<Precise> potential;
    View<i32> basis;
    bool wants_steps = false;
};

enum class Ending { optimal, infeasible, cut_short };

struct Flow : FlowState {
    Ending ending = Ending::cut_short;
    vector<Precise> multiplier;   // by node; if infeasible, a ray of 0, +1 and -1
    vector<double> first_change;  // if cut short: where it started, which may be the better point
    vector<double>
        steps;  // if wanted: for each arc, the reduced cost of a step forwards and of one backwards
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
            const double range = std::max(in_.upper[column], 0.0) - std::min(in_.lower[column], 0.0);
            part.reach += range;
            part.slopes.add(in_.gradient[column].high);
            if (in_.gradient[column].low != 0) part.slopes.add(in_.gradient[column].low);
            if (in_.diagonal[column] != 0) {
                part.slopes.add(in_.diagonal[column]);
                part.slopes.total += 4 * range * std::abs(in_.diagonal[column]);
            }
        }
        for (i32 node = 0; node < nodes_; ++node) parts_[part_of_[node]].curvatures.add(in_.curvature[node]);
    }

    Flow run() {
        const bool narrow = std::ranges::all_of(
            parts_, [](const Part& part) { return part.exact_exponent() >= part.least_exponent(64); });
        return narrow ? solve<i64>() : solve<Wide>();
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
        // Leaves the spare bits above the sum of all marginal costs, which bounds the cost of any path.
        int least_exponent(int bits) const {
            const double total = slopes.total / reach + 2 * curvatures.total;
            if (total == 0) return std::numeric_limits<int>::min();
            return std::ilogb(std::min(total, 0x1p1023)) + std::ilogb(reach) + 2 + SPARE_BITS - bits;
        }
    };

    static constexpr int DESCENT_SWEEPS = 4;  // later ones move too few columns to pay

    const FlowInput& in_;
    Watch& watch_;
    const i32 nodes_, columns_;
    vector<i32> part_of_, part_starts_;
    vector<Part> parts_;
    double violation_ = 0;  // by how much the start misses the constraints, in all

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
        return value == 0 ? 0 : to_integer<Cost>(times_power_of_two(value, -parts_[part_of_[node]].exponent));
    }
    template <class Cost>
    Precise from_cost(Cost value, i32 node) const {
        const auto [high, low] = to_precise(value);
        const int exponent = parts_[part_of_[node]].exponent;
        return {times_power_of_two(high, exponent), times_power_of_two(low, exponent)};
    }

    // The arc of node v leads to its parent, and is arc v. The columns' arcs follow.
    template <class Cost>
    vector<Arc<Cost>> make_arcs() {
        vector<Arc<Cost>> arcs;
        arcs.reserve(nodes_ + columns_);
        vector<Cost> cut_half(nodes_);
        bool has_cuts = false;
        for (i32 node = 0; node < nodes_; ++node) {
            const double reach = parts_[part_of_[node]].reach;
            const double lower = in_.z_lower.empty() ? -reach : std::clamp(in_.z_lower[node], -reach, reach);
            const double upper = in_.z_upper.empty() ? reach : std::clamp(in_.z_upper[node], -reach, reach);
            const i32 parent = in_.parent[node] == NONE ? node : in_.parent[node];
            arcs.push_back(
                {node, parent, 0, i64(lower), i64(upper), 0, to_cost<Cost>(in_.curvature[node], node) / 2});
            if (in_.cut_weight[node] != 0) cut_half[node] = arcs.back().half, has_cuts = true;
        }
        for (i32 column = 0; column < columns_; ++column) {
            const i32 tail = in_.tail[column];
            const i64 lower = in_.lower[column], upper = in_.upper[column];
            const i64 flow = std::clamp<i64>(in_.change.empty() ? 0 : in_.change[column], lower, upper);
            Cost slope = to_cost<Cost>(in_.gradient[column].high, tail) +
                         to_cost<Cost>(in_.gradient[column].low, tail);
            Cost own = to_cost<Cost>(in_.diagonal[column], tail);  // less what the cuts bring of d^2
            if (has_cuts) walk(column, [&](i32 node, int) { own -= cut_half[node]; });
            if (upper - lower <= 1)
                slope += std::exchange(own, 0) * (lower + upper);  // on two values it is linear
            arcs.push_back({tail, in_.head[column], flow, lower, upper, slope, std::max<Cost>(own, 0)});
        }
        return arcs;
    }

    // Gives each row the change that the columns make in it, whether or not its bounds allow that.
    template <class Cost>
    void follow_columns(vector<Arc<Cost>>& arcs) const {
        for (const auto& arc : std::span(arcs).subspan(nodes_))
            arcs[arc.head].flow += arc.flow, arcs[arc.tail].flow -= arc.flow;
        for (i32 node = nodes_ - 1; node >= 0; --node)
            if (in_.parent[node] != NONE) arcs[in_.parent[node]].flow += arcs[node].flow;
    }

    // Improves one column at a time, ignoring constraints.
    template <class Cost>
    void descend(vector<Arc<Cost>>& arcs) {
        bool moved = std::ranges::any_of(in_.curvature, [](double curvature) { return curvature != 0; });
        for (int sweep = 0; sweep < DESCENT_SWEEPS && std::exchange(moved, false); ++sweep)
            for (i32 column = 0; column < columns_; ++column) {
                auto& arc = arcs[nodes_ + column];
                Cost slope = arc.slope + 2 * arc.half * arc.flow, half = 0;
                walk(column, [&](i32 node, int sign) {
                    slope += sign * 2 * arcs[node].half * arcs[node].flow;
                    half += arcs[node].half;
                });
                if (half == 0) continue;
                half += arc.half;
                if (-half <= slope && slope <= half) continue;
                const Cost room = slope < 0 ? arc.upper - arc.flow : arc.flow - arc.lower;
                const Cost size =
                    room <= 1 ? room : std::min(room, ((slope < 0 ? -slope : slope) + half) / (2 * half));
                const i64 change = i64(slope < 0 ? size : -size);
                if (change == 0) continue;
                moved = true;
                arc.flow += change;
                walk(column, [&](i32 node, int sign) { arcs[node].flow += sign * change; });
            }
    }

    // From the earlier state. Without one, from a local optimum, where the rows' slopes make good potentials.
    template <class Cost>
    void start(Circulation<Cost>& circulation) {
        auto& [arcs, potential] = circulation;
        follow_columns(arcs);
        if (in_.potential.empty()) descend(arcs);
        for (i32 node = 0; node < nodes_; ++node) {
            auto& arc = arcs[node];
            const i64 allowed = std::clamp(arc.flow, arc.lower, arc.upper);
            violation_ += std::abs(allowed - std::exchange(arc.flow, allowed));
            if (arc.head == node) continue;
            if (in_.potential.empty()) {
                potential[node] = potential[arc.head] - 2 * arc.half * arc.flow;
            } else if (const auto [high, low] = in_.potential[node]; fits<Cost>(high, node)) {
                potential[node] = to_cost<Cost>(high, node) + to_cost<Cost>(low, node);
            }
        }
    }

    // Whether an earlier potential, found for costs of another size, is still within this grid's range.
    template <class Cost>
    bool fits(double potential, i32 node) const {
        return std::abs(times_power_of_two(potential, -parts_[part_of_[node]].exponent)) <
               double(CLOSED<Cost> / 256);
    }

    template <class Cost>
    vector<double> changes(const Circulation<Cost>& circulation) const {
        vector<double> change(columns_);
        for (i32 column = 0; column < columns_; ++column)
            change[column] = circulation.arcs[nodes_ + column].flow;
        return change;
    }

    template <class Cost>
    vector<double> steps(const Circulation<Cost>& circulation) const {
        vector<double> costs;
        costs.reserve(2 * circulation.arcs.size());
        for (const auto& arc : circulation.arcs) {
            const Cost lead = circulation.potential[arc.tail] - circulation.potential[arc.head];
            const Cost reduced = arc.slope + 2 * arc.half * arc.flow + lead;
            costs.push_back(arc.flow < arc.upper ? from_cost(arc.half + reduced, arc.tail).high : INF);
            costs.push_back(arc.flow > arc.lower ? from_cost(arc.half - reduced, arc.tail).high : INF);
        }
        return costs;
    }

    template <class Cost>
    Flow solve() {
        for (Part& part : parts_)
            part.exponent = std::max(part.exact_exponent(), part.least_exponent(8 * sizeof(Cost)));
        Circulation<Cost> circulation{make_arcs<Cost>(), vector<Cost>(nodes_)};
        Flow flow;
        vector<double> first_change;
        try {
            start(circulation);
            first_change = changes(circulation);
            flow.basis.assign(in_.basis.begin(), in_.basis.end());
            const bool is_solved =
                Algorithms<Cost>(circulation, part_starts_, watch_).solve(violation_, flow.basis);
            flow.ending = is_solved ? Ending::optimal : Ending::infeasible;
        } catch (const OutOfTime&) {
            flow.first_change = first_change.empty() ? changes(circulation) : std::move(first_change);
        }
        flow.change = changes(circulation);
        flow.multiplier.resize(nodes_), flow.potential.resize(nodes_);
        const vector<i32> side =
            flow.ending == Ending::infeasible ? circulation.blocked_cut() : vector<i32>();
        const auto& [arcs, potential] = circulation;
        for (i32 node = 0; node < nodes_; ++node) {
            const auto& arc = arcs[node];
            flow.potential[node] = from_cost(potential[node] - potential[part_starts_[part_of_[node]]], node);
            flow.multiplier[node] =
                side.empty()
                    ? from_cost(potential[arc.head] - potential[node] - 2 * arc.half * arc.flow, node)
                    : Precise(side[node] - side[arc.head]);
        }
        if (in_.wants_steps && flow.ending == Ending::optimal) flow.steps = steps(circulation);
        return flow;
    }
};

inline Flow intersect(const FlowInput& input, Watch watch) { return Intersection(input, watch).run(); }

}  // namespace qpb
