// Bounds a table model by moving costs between its tables and its values (soft arc consistency).
//
// Each group takes one value. A pair costs its table's entry less the two values' messages, and never less
// than 0. So what has been moved out to `paid` is a bound. A pass visits the groups in order: each collects
// from the tables behind it, and shares its costs among those ahead, as in sequential tree-reweighted message
// passing.
//
// Costs are unsigned. Messages may wrap around, and a pair's cost can then only come out too low.
#pragma once

#include <array>
#include <ranges>

#include "_solvers/combinatorial/dive.hpp"

namespace qpb::combinatorial {

inline constexpr i32 LANES = 4;  // each group's values are padded to a multiple

struct TableModel {
    using Bound = class Tables;

    View<i32> starts;  // by group: its first value
    View<u64> unary;   // by value; the largest cost rules it out
    // A table is two arcs, one into each of its groups. They are listed by that group, and then by the other.
    View<i32> first_arcs, other, reverse;
    View<i64> messages;   // where those of an arc begin
    View<i64> tables;     // where its entries begin: a row for each value of the other group
    View<double> weight;  // how much it matters, for branching
    View<u64> entries;
};

class Tables {
  public:
    Tables(const TableModel& model, Dive& dive)
        : in_(model),
          dive_(dive),
          groups_(count(model.starts) - 1),
          alive_(model.unary.size()),
          alive_count_(groups_),
          best_(groups_) {}

    void visit(Node& node) {
        if (node.state.empty()) start(node);
        node_ = &node;
        unary_ = node.state.data(), is_open_ = unary_ + in_.unary.size(), messages_ = is_open_ + groups_;
        const i64 before = node.bound;
        const bool is_left = settle() && pass<true>() && pass<false>() && settle();
        dive_.spend(std::exchange(work_, 0) + PER_NODE + PER_BYTE * sizeof(u64) * node.state.size());
        if (!is_left) return;
        node.bound = std::max(node.bound, node.paid);
        if (open_.empty() || node.depth == 0) offer_greedily();
        if (open_.empty() || node.bound >= dive_.goal.target()) return;
        if (dive_.is_worth_a_round(node, before, WORTHWHILE))
            dive_.push(std::move(node));
        else
            branch(node);
    }

  private:
    static constexpr u64 OUT = std::numeric_limits<u64>::max();
    static constexpr double WORTHWHILE = 0.4;  // the time is flat from 0.3 to 0.6
    static constexpr double PER_NODE = 800, PER_BYTE = 0.1, PER_ARC = 35, PER_ROW = 3,
                            PER_VALUE = 1;  // nanoseconds

    const TableModel& in_;
    Dive& dive_;
    const i32 groups_;
    Node* node_ = nullptr;
    u64 *unary_ = nullptr, *is_open_ = nullptr, *messages_ = nullptr;  // the parts of its state
    vector<i32> alive_, alive_count_;  // each group's values that are left, counted from its first
    vector<i32> open_;
    vector<i32> best_;   // by group: its cheapest value when it was last passed
    vector<i32> ahead_;  // the arcs of one group
    vector<u64> shares_;
    double work_ = 0;

    i32 width(i32 group) const { return in_.starts[group + 1] - in_.starts[group]; }
    u64* unary(i32 group) const { return unary_ + in_.starts[group]; }
    View<i32> alive(i32 group) const { return {&alive_[in_.starts[group]], size_t(alive_count_[group])}; }
    i32 cheapest(i32 group) const {
        return i32(std::min_element(unary(group), unary(group) + width(group)) - unary(group));
    }
    auto arcs(i32 group) const { return std::views::iota(in_.first_arcs[group], in_.first_arcs[group + 1]); }

    void start(Node& node) const {
        node.state.assign(in_.unary.begin(), in_.unary.end());
        node.state.resize(in_.unary.size() + groups_, 1);
        node.state.resize(node.state.size() + in_.messages.back(), 0);
    }

    // Moves a group's least cost to the bound, and lists the values that can still beat the target.
    // False if there are none.
    bool normalise(i32 group) {
        u64* costs = unary(group);
        const u64 least = *std::min_element(costs, costs + width(group));
        if (least == OUT || least >= u64(dive_.goal.target() - node_->paid)) return false;
        node_->paid += least;
        const u64 room = dive_.goal.target() - node_->paid;
        i32 *values = &alive_[in_.starts[group]], left = 0;
        for (i32 value = 0; value < width(group); ++value) {
            const bool is_alive = costs[value] != OUT && costs[value] - least < room;
            costs[value] = is_alive ? costs[value] - least : OUT;
            values[left] = value, left += is_alive;
        }
        alive_count_[group] = left;
        return true;
    }

    // Moves from a table to each value of a group the least that it must pay there.
    void collect(i32 group, i32 arc) {
        const i32 size = width(group);
        const u64 *table = &in_.entries[in_.tables[arc]],
                  *theirs = messages_ + in_.messages[in_.reverse[arc]];
        const View<i32> partners = alive(in_.other[arc]);
        for (i32 first = 0; first < size; first += LANES)
            collect_lanes(table + first, size, theirs, partners, messages_ + in_.messages[arc] + first,
                          unary(group) + first);
        work_ += PER_ARC + PER_ROW * count(partners) * (size / LANES);
    }

    static void collect_lanes(const u64* __restrict table, i64 stride, const u64* __restrict theirs,
                              View<i32> partners, u64* __restrict own, u64* __restrict costs) {
        std::array<u64, LANES> least;
        least.fill(OUT);
        for (i32 partner : partners) {
            const u64 *row = table + partner * stride, message = theirs[partner];
#pragma GCC unroll 1
            for (i32 k = 0; k < LANES; ++k) least[k] = std::min<u64>(least[k], row[k] - message - own[k]);
        }
#pragma GCC unroll 1
        for (i32 k = 0; k < LANES; ++k)
            own[k] += least[k], costs[k] = std::min<u64>(costs[k], OUT - least[k]) + least[k];
    }

    // A group with one value left gives its tables to its neighbours for good.
    void close(i32 group) {
        is_open_[group] = 0;
        for (i32 arc : arcs(group))
            if (is_open_[in_.other[arc]]) collect(in_.other[arc], in_.reverse[arc]);
    }

    // Closes groups until each open one has a choice. False if the node is pruned.
    QPB_WIDE bool settle() {
        for (bool has_closed = true; std::exchange(has_closed, false);) {
            open_.clear(), dive_.spend(PER_VALUE * count(alive_));
            for (i32 group = 0; group < groups_; ++group) {
                if (!is_open_[group]) continue;
                if (!normalise(group)) return false;
                if (alive_count_[group] == 1)
                    close(group), has_closed = true;
                else
                    open_.push_back(group);
            }
        }
        return true;
    }

    template <bool IsForward>
    QPB_WIDE bool pass() {
        for (i32 step = 0; step < count(open_); ++step) {
            const i32 group = open_[IsForward ? step : count(open_) - 1 - step];
            i32 behind = 0;
            ahead_.clear();
            for (i32 arc : arcs(group)) {
                if (!is_open_[in_.other[arc]]) continue;
                if ((in_.other[arc] < group) == IsForward)
                    collect(group, arc), ++behind;
                else
                    ahead_.push_back(arc);
            }
            if (!normalise(group)) return false;
            best_[group] = cheapest(group);
            if (behind + count(ahead_) == 0)
                keep_only(unary(group), width(group), best_[group]);
            else if (!ahead_.empty())
                share(group, std::max(behind, count(ahead_)));
        }
        return true;
    }

    // Gives each table ahead one of so many equal parts of a group's costs.
    void share(i32 group, i32 parts) {
        shares_.assign(width(group), 0);
        for (i32 value : alive(group)) {
            shares_[value] = unary(group)[value] / parts;
            unary(group)[value] -= shares_[value] * count(ahead_);
        }
        for (i32 arc : ahead_)
            for (i32 first = 0; first < width(group); first += LANES)
                subtract_lanes(messages_ + in_.messages[arc] + first, &shares_[first]);
    }

    static void subtract_lanes(u64* __restrict from, const u64* __restrict amounts) {
#pragma GCC unroll 1
        for (i32 k = 0; k < LANES; ++k) from[k] -= amounts[k];
    }

    static void keep_only(u64* costs, i32 size, i32 kept) {
        for (i32 value = 0; value < size; ++value)
            if (value != kept) costs[value] = OUT;
    }

    // Each group takes the value that is cheapest beside those before it.
    void offer_greedily() {
        vector<i32> values(groups_);
        for (i32 group = 0; group < groups_; ++group) {
            auto cost_of = [&](i32 value) {
                double cost = double(unary(group)[value]);
                for (i32 arc : arcs(group))
                    if (const i32 other = in_.other[arc]; other < group && is_open_[other] && is_open_[group])
                        cost += double(pair_cost(arc, group, value, values[other]));
                return cost;
            };
            values[group] = is_open_[group] ? std::ranges::min(alive(group), {}, cost_of) : cheapest(group);
        }
        offer(std::move(values));
    }

    u64 entry(i32 arc, i32 group, i32 value, i32 others) const {
        return in_.entries[in_.tables[arc] + i64(others) * width(group) + value];
    }
    u64 pair_cost(i32 arc, i32 group, i32 value, i32 others) const {
        return entry(arc, group, value, others) - messages_[in_.messages[arc] + value] -
               messages_[in_.messages[in_.reverse[arc]] + others];
    }

    // At the model's own costs, since the messages may have lost some.
    void offer(vector<i32> values) {
        u64 total = 0;
        auto add = [&](u64 cost) { total = std::min<u64>(total + cost, dive_.goal.cutoff); };
        for (i32 group = groups_ - 1; group >= 0; --group) {
            for (i32 arc : arcs(group))
                if (const i32 other = in_.other[arc]; other < group)
                    add(entry(arc, group, values[group], values[other]));
            add(in_.unary[values[group] += in_.starts[group]]);
        }
        dive_.offer(i64(total), values);
    }

    // On the group with the heaviest open tables and the fewest values left.
    void branch(Node& node) {
        i32 chosen = NONE;
        double most = -INF;
        for (i32 group : open_) {
            double weight = 0;
            for (i32 arc : arcs(group)) weight += is_open_[in_.other[arc]] ? in_.weight[arc] : 0;
            const double score = weight / alive_count_[group] / alive_count_[group];
            if (score > most) most = score, chosen = group;
        }
        ++node.depth;
        const i32 value = unary(chosen)[best_[chosen]] == OUT ? alive(chosen)[0] : best_[chosen];
        Node without = node;
        without.state[in_.starts[chosen] + value] = OUT;
        keep_only(unary(chosen), width(chosen), value);
        dive_.push(std::move(without)), dive_.push(std::move(node));
    }
};

}  // namespace qpb::combinatorial
