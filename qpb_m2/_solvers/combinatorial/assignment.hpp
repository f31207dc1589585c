// Bounds a quadratic assignment by moving costs, after Gilmore and Lawler, and Hahn and Grant.
//
// Each group takes one cell, and each resource at most one. Groups and resources are the lines. A pair of
// cells costs its entry less the messages of each for the other's two lines, and never less than 0. Given a
// cell, its pairs form a linear assignment, whose least cost moves to the cell. One more assignment moves the
// cells' costs to `paid`, and what they keep goes back to the pairs.
//
// Where resources outnumber groups, idle rows take the spare ones, at what has been moved onto leaving them
// idle. Messages are unsigned and may wrap around, and a pair's cost can then only come out too low.
#pragma once

#include <stdexcept>

#include "_solvers/combinatorial/dive.hpp"
#include "_solvers/combinatorial/matching.hpp"

namespace qpb::combinatorial {

struct AssignmentModel {
    using Bound = class Assignment;

    i32 groups = 0, resources = 0;
    View<i32> cell_at;  // by group and resource, or NONE
    View<i32> group, resource;
    View<u64> unary, pairs;  // by cell, and by two cells. None is above `most`
    u64 most = 0;            // at least the cutoff
};

class Assignment {
  public:
    Assignment(const AssignmentModel& model, Dive& dive)
        : in_(model),
          dive_(dive),
          cells_(count(model.unary)),
          lines_(model.groups + model.resources),
          own_(lines_) {
        if (model.groups > model.resources)
            throw std::invalid_argument("an assignment has too few resources");
    }

    void visit(Node& node) {
        const bool is_new = node.state.empty();
        if (is_new) start(node);
        enter(node);
        const i64 before = node.bound;
        if (!settle()) return;
        if (!groups_.empty() && !((is_new ? first_round() : round()) && settle())) return;
        node.bound = std::max(node.bound, node.paid);
        if (groups_.empty())
            offer({});
        else if (is_new || dive_.is_worth_a_round(node, before, WORTHWHILE))
            dive_.push(std::move(node));
        else
            branch(node);
    }

  private:
    static constexpr u64 OUT = std::numeric_limits<u64>::max();
    static constexpr u64 OPEN = OUT, IDLE = OUT - 1;             // of a line, in place of its cell
    static constexpr double WORTHWHILE = 0.2;                    // the time is flat from 0.1 to 0.5
    static constexpr double PER_ENTRY = 12, PER_MATCHING = 200;  // nanoseconds

    const AssignmentModel& in_;
    Dive& dive_;
    const i32 cells_, lines_;
    Node* node_ = nullptr;
    // The parts of its state. The whole assignment has messages too, as if it were one more cell.
    u64 *unary_ = nullptr, *taken_ = nullptr, *messages_ = nullptr;
    vector<i32> groups_, resources_;  // the open ones
    vector<i32> rows_, columns_;      // those of the matching
    vector<u64> own_;                 // by line: the messages of the cell that is collecting, side by side
    Matching matching_;

    i32 whole() const { return cells_; }
    i32 line_of(i32 resource) const { return in_.groups + resource; }
    u64& message(i32 line, i32 cell) const { return messages_[size_t(line) * (cells_ + 1) + cell]; }
    u64& idle_message(i32 cell) const { return message(lines_, cell); }
    u64 room() const { return dive_.goal.target() - node_->paid; }

    // NONE if it is ruled out.
    i32 cell_at(i32 group, i32 resource) const {
        const i32 cell = in_.cell_at[size_t(group) * in_.resources + resource];
        return cell == NONE || unary_[cell] == OUT ? NONE : cell;
    }

    u64 pair_cost(i32 a, i32 b) const {
        return std::min(in_.most, in_.pairs[size_t(a) * cells_ + b] - message(in_.group[a], b) -
                                      message(line_of(in_.resource[a]), b) - message(in_.group[b], a) -
                                      message(line_of(in_.resource[b]), a));
    }
    u64 idle_cost(i32 cell, i32 resource) const {
        return std::min(in_.most, 0 - message(line_of(resource), cell) - idle_message(cell));
    }

    void start(Node& node) const {
        node.state.assign(in_.unary.begin(), in_.unary.end());
        node.state.resize(cells_ + lines_, OPEN);
        node.state.resize(node.state.size() + size_t(lines_ + 1) * (cells_ + 1), 0);
    }

    void enter(Node& node) {
        node_ = &node, unary_ = node.state.data(), taken_ = unary_ + cells_, messages_ = taken_ + lines_;
        list_open_lines();
    }

    void list_open_lines() {
        groups_.clear(), resources_.clear();
        for (i32 line = 0; line < lines_; ++line)
            if (taken_[line] == OPEN)
                line < in_.groups ? groups_.push_back(line) : resources_.push_back(line - in_.groups);
    }

    template <class Use>
    void each_cell(i32 line, Use use) const {
        for (i32 other : line < in_.groups ? resources_ : groups_)
            if (const i32 cell = line < in_.groups ? cell_at(line, other) : cell_at(other, line - in_.groups);
                cell != NONE)
                use(cell);
    }

    void charge(i32 cell, u64 cost) {
        unary_[cell] = unary_[cell] + cost < room() ? unary_[cell] + cost : OUT;
    }

    bool pay(u64 cost) {
        if (cost >= room()) return false;
        node_->paid += cost;
        return true;
    }

    bool take(i32 cell) {
        if (!pay(unary_[cell])) return false;
        taken_[in_.group[cell]] = taken_[line_of(in_.resource[cell])] = cell;
        list_open_lines();
        for (i32 group : groups_) each_cell(group, [&](i32 other) { charge(other, pair_cost(cell, other)); });
        if (resources_.size() > groups_.size())
            for (i32 resource : resources_) message(line_of(resource), whole()) -= idle_cost(cell, resource);
        return true;
    }

    bool leave_idle(i32 resource) {
        if (resources_.size() == groups_.size() || !pay(idle_cost(whole(), resource))) return false;
        taken_[line_of(resource)] = IDLE;
        list_open_lines();
        for (i32 group : groups_)
            each_cell(group, [&](i32 cell) { charge(cell, idle_cost(cell, resource)); });
        return true;
    }

    // Closes the lines that have no choice. False if the node is pruned.
    bool settle() {
        for (bool has_closed = true; std::exchange(has_closed, false) && !groups_.empty();)
            for (i32 line = 0; line < lines_ && !groups_.empty(); ++line) {
                if (taken_[line] != OPEN) continue;
                i32 left = 0, last = NONE;
                each_cell(line, [&](i32 cell) { ++left, last = cell; });
                const bool must_take = line < in_.groups || resources_.size() == groups_.size();
                if (left > must_take) continue;
                if (!(left ? take(last) : !must_take && leave_idle(line - in_.groups))) return false;
                has_closed = true;
            }
        return true;
    }

    // Solves the assignment of the lines that a cell leaves, and adds its prices to the cell's messages.
    template <class CostOf>
    u64 match(i32 cell, CostOf cost_of) {
        const i32 size = count(columns_);
        matching_.resize(size);
        for (i32 i = 0; i < size; ++i) {
            i64* costs = matching_.row(i);
            if (i < count(rows_))
                for (i32 j = 0; j < size; ++j) costs[j] = cost_of(rows_[i], columns_[j]);
            else
                for (i32 j = 0; j < size; ++j) costs[j] = idle_cost(cell, columns_[j]);
        }
        const u64 total = matching_.solve();
        for (i32 j = 0; j < size; ++j) message(line_of(columns_[j]), cell) += matching_.column_price[j];
        if (size > count(rows_)) idle_message(cell) += matching_.row_price.back();
        dive_.spend(PER_MATCHING + PER_ENTRY * size * size);
        return total;
    }

    static void all_but(const vector<i32>& items, i32 left_out, vector<i32>& others) {
        others.clear();
        std::ranges::remove_copy(items, std::back_inserter(others), left_out);
    }

    // Moves to a cell the least that its pairs can cost. It may have to leave half of each to later groups.
    template <bool LeavesHalf>
    void collect(i32 cell) {
        const i32 own_group = in_.group[cell];
        all_but(groups_, own_group, rows_), all_but(resources_, in_.resource[cell], columns_);
        for (i32 line = 0; line < lines_; ++line) own_[line] = message(line, cell);
        const u64 *pairs = &in_.pairs[size_t(cell) * cells_], most = in_.most;
        const u64 *by_group = &message(own_group, 0), *by_resource = &message(line_of(in_.resource[cell]), 0);
        charge(cell, match(cell, [&](i32 group, i32 resource) {
                   const i32 other = cell_at(group, resource);
                   if (other == NONE) return most;
                   const u64 moved =
                       by_group[other] + by_resource[other] + own_[group] + own_[line_of(resource)];
                   return std::min(most, pairs[other] - moved) >> (LeavesHalf && group > own_group);
               }));
        for (i32 i = 0; i < count(rows_); ++i) message(rows_[i], cell) += matching_.row_price[i];
    }

    // Moves to `paid` the least that the cells can cost. False if the node is pruned.
    bool collect_cells() {
        rows_ = groups_, columns_ = resources_;
        const u64 total = match(whole(), [&](i32 group, i32 resource) {
            const i32 cell = cell_at(group, resource);
            return cell == NONE ? in_.most : unary_[cell];
        });
        if (!pay(total)) return false;
        vector<i32> matched;
        for (i32 i = 0; i < count(rows_); ++i)
            matched.push_back(cell_at(rows_[i], columns_[matching_.column_of[i]]));
        for (i32 i = 0; i < count(rows_); ++i)
            for (i32 j = 0; j < count(columns_); ++j)
                if (const i32 cell = cell_at(rows_[i], columns_[j]); cell != NONE)
                    charge(cell, 0 - u64(matching_.row_price[i] + matching_.column_price[j]));
        offer(std::move(matched));
        return node_->paid < dive_.goal.target();
    }

    // Gives other groups a part each of a cell's cost, as a cost of their pairs.
    void share(i32 cell, bool with_earlier) {
        if (groups_.size() < 2) return;
        const u64 part = unary_[cell] / (groups_.size() - 1);
        for (i32 group : groups_)
            if (group > in_.group[cell] || (with_earlier && group < in_.group[cell]))
                message(group, cell) -= part, unary_[cell] -= part;
    }

    // At least Gilmore and Lawler's bound. Later rounds never make up for a lopsided start.
    bool first_round() {
        for (i32 group : groups_) each_cell(group, [&](i32 cell) { collect<true>(cell); });
        return collect_cells();
    }

    bool round() {
        if (!collect_cells()) return false;
        for (i32 group : groups_) each_cell(group, [&](i32 cell) { share(cell, true); });
        for (i32 group : groups_) {
            u64 least = OUT;
            each_cell(group, [&](i32 cell) { collect<false>(cell), least = std::min(least, unary_[cell]); });
            if (!pay(least)) return false;
            each_cell(group, [&](i32 cell) { unary_[cell] -= least, share(cell, false); });
        }
        return collect_cells();
    }

    // With the cells that are taken, and at the model's own costs.
    void offer(vector<i32> cells) {
        for (i32 group = 0; group < in_.groups; ++group)
            if (taken_[group] != OPEN) cells.push_back(i32(taken_[group]));
        u64 total = 0;
        for (i32 k = 0; k < count(cells) && total < in_.most; ++k) {
            total += in_.unary[cells[k]];
            for (i32 earlier = 0; earlier < k; ++earlier)
                total += in_.pairs[size_t(cells[k]) * cells_ + cells[earlier]];
        }
        dive_.offer(i64(total), cells);
    }

    // On the line whose cells leave the least room in all.
    void branch(const Node& node) {
        i32 chosen = NONE;
        double least = INF;
        for (i32 line = 0; line < (resources_.size() > groups_.size() ? in_.groups : lines_); ++line) {
            if (taken_[line] != OPEN) continue;
            double left = 0;
            each_cell(line, [&](i32 cell) {
                left += std::pow(std::max(0.0, 1 - double(unary_[cell]) / double(room())), 2);
            });
            if (left < least) least = left, chosen = line;
        }
        vector<i32> cells;
        each_cell(chosen, [&](i32 cell) { cells.push_back(cell); });
        std::ranges::stable_sort(cells, std::greater(), [&](i32 cell) { return unary_[cell]; });
        for (i32 cell : cells) {
            Node child{std::max(node.bound, node.paid + i64(unary_[cell])), node.paid, node.depth + 1,
                       node.state};
            for (i32 other : cells)
                if (other != cell) child.state[other] = OUT;
            dive_.push(std::move(child));
        }
    }
};

}  // namespace qpb::combinatorial
