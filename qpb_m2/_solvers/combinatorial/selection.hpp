// Bounds the choice of so many columns from each group, by moving costs.
//
// With k columns still to take, each has k - 1 partners among them. So a column can be paid any message by
// each of its pairs, if it pays that k - 1 times itself. Its estimate is then its own cost, plus half of its
// cheapest possible pairs. The cheapest columns by estimate give the bound, and the messages move to make the
// estimates equal, which raises it.
#pragma once

#include "_solvers/combinatorial/dive.hpp"

namespace qpb::combinatorial {

struct SelectionModel {
    using Bound = class Selection;

    View<i32> group;  // by column, ascending
    i32 groups = 0;
    View<i32> cases;          // each has a count for each group
    View<i64> linear, pairs;  // by column, and by two columns
    i64 largest_message = 0;  // which keeps all sums in range
};

class Selection {
  public:
    Selection(const SelectionModel& model, Dive& dive)
        : in_(model),
          dive_(dive),
          size_(count(model.group)),
          estimate_(size_),
          last_(model.groups),
          middle_(model.groups) {}

    void visit(Node& node) {
        if (node.state.empty()) return split_into_cases(node);
        enter(node);
        if (!list_candidates()) return;
        if (wanted_ <= 2) return try_all(node);
        const i64 before = node.bound, twice = 2 * node.paid + estimate_all();
        node.bound = std::max(node.bound, (twice + 1) >> 1);
        if (node.bound >= dive_.goal.target()) return;
        const i32 best = *std::ranges::min_element(
            candidates_, {}, [&](i32 column) { return estimate_[column] - middle_[in_.group[column]]; });
        for (i32 column : candidates_) adjust(column, twice);
        if (dive_.is_worth_a_round(node, before, WORTHWHILE))
            dive_.push(std::move(node));
        else
            branch(node, best);
    }

  private:
    enum Standing : i64 { CANDIDATE, TAKEN, OUT };
    static constexpr double WORTHWHILE = 0.3;  // the time is flat from 0.15 to 0.4
    static constexpr i64 DAMPING = 4;          // all messages move at once, and a whole step would overshoot
    static constexpr double PER_PAIR = 3, PER_COLUMN = 25;  // nanoseconds

    const SelectionModel& in_;
    Dive& dive_;
    const i32 size_;
    i64 *standing_ = nullptr, *linear_ = nullptr, *message_ = nullptr, *counts_ = nullptr;  // a node's state
    i64 wanted_ = 0;                   // all counts together
    vector<i32> candidates_, starts_;  // by group
    vector<i64> estimate_;             // by column, doubled
    vector<i64> last_, middle_;  // by group: the dearest estimate that the bound takes, and their median
    vector<i64> smallest_;

    const i64* pairs(i32 column) const { return &in_.pairs[size_t(column) * size_]; }
    View<i32> candidates(i32 group) const {
        return View<i32>(candidates_).subspan(starts_[group], starts_[group + 1] - starts_[group]);
    }

    void split_into_cases(const Node& root) {
        for (size_t at = 0; at < in_.cases.size(); at += in_.groups) {
            vector<u64> state(size_, CANDIDATE);
            state.insert(state.end(), in_.linear.begin(), in_.linear.end());
            state.resize(3 * size_, 0);
            state.insert(state.end(), &in_.cases[at], &in_.cases[at] + in_.groups);
            dive_.push({root.bound, 0, 0, std::move(state)});
        }
    }

    void enter(Node& node) {
        standing_ = reinterpret_cast<i64*>(node.state.data());
        linear_ = standing_ + size_, message_ = linear_ + size_, counts_ = message_ + size_;
    }

    // False if a group has too few.
    bool list_candidates() {
        candidates_.clear(), starts_.assign(in_.groups + 1, 0);
        for (i32 column = 0; column < size_; ++column)
            if (standing_[column] == CANDIDATE && counts_[in_.group[column]])
                candidates_.push_back(column), ++starts_[in_.group[column] + 1];
        std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
        wanted_ = std::accumulate(counts_, counts_ + in_.groups, i64(0));
        dive_.spend(PER_COLUMN * (size_ + 10));
        for (i32 group = 0; group < in_.groups; ++group)
            if (count(candidates(group)) < counts_[group]) return false;
        return true;
    }

    // Leaves in `smallest_` so many of the least values of some columns, ascending, and returns their sum.
    template <class Value>
    i64 sum_of_smallest(View<i32> columns, i32 left_out, i64 number, Value value_of) {
        if (number == 0) return 0;
        smallest_.assign(number, std::numeric_limits<i64>::max());
        i64* kept = smallest_.data();
        for (i32 column : columns) {
            const i64 value = value_of(column);
            if (value >= kept[number - 1] || column == left_out) continue;
            i64 at = number - 1;
            for (; at > 0 && kept[at - 1] > value; --at) kept[at] = kept[at - 1];
            kept[at] = value;
        }
        return std::accumulate(kept, kept + number, i64(0));
    }

    // Twice the least that the candidates can add.
    i64 estimate_all() {
        for (i32 column : candidates_) {
            const i64* row = pairs(column);
            i64 total = 2 * linear_[column] + (wanted_ - 1) * message_[column];
            for (i32 group = 0; group < in_.groups; ++group)
                total +=
                    sum_of_smallest(candidates(group), column, counts_[group] - (group == in_.group[column]),
                                    [&](i32 other) { return row[other] - message_[other]; });
            estimate_[column] = total;
            dive_.spend(PER_PAIR * count(candidates_) + PER_COLUMN * wanted_);
        }
        i64 total = 0;
        for (i32 group = 0; group < in_.groups; ++group) {
            if (counts_[group] == 0) continue;
            total += sum_of_smallest(candidates(group), NONE, counts_[group],
                                     [&](i32 column) { return estimate_[column]; });
            last_[group] = smallest_.back(), middle_[group] = smallest_[counts_[group] / 2];
        }
        return total;
    }

    void adjust(i32 column, i64 twice) {
        const i64 excess = estimate_[column] - last_[in_.group[column]];
        if (twice + excess >= 2 * dive_.goal.target() - 1) standing_[column] = OUT;
        const i64 step = (estimate_[column] - middle_[in_.group[column]]) / (DAMPING * (wanted_ - 1));
        message_[column] = std::clamp(message_[column] - step, -in_.largest_message, in_.largest_message);
    }

    void try_all(const Node& node) {
        auto offer = [&](i64 value, vector<i32> columns) {
            for (i32 column = 0; column < size_; ++column)
                if (standing_[column] == TAKEN) columns.push_back(column);
            dive_.offer(value, columns);
        };
        if (wanted_ == 0) offer(node.paid, {});
        for (i32 at = 0; at < count(candidates_); ++at) {
            const i32 column = candidates_[at], group = in_.group[column];
            const i64 value = node.paid + linear_[column], *row = pairs(column);
            if (wanted_ == 1 && value < dive_.goal.cutoff) offer(value, {column});
            if (wanted_ == 1) continue;
            for (i32 other :
                 View<i32>(candidates_).subspan(counts_[group] == 2 ? at + 1 : starts_[group + 1]))
                if (const i64 both = value + linear_[other] + row[other]; both < dive_.goal.cutoff)
                    offer(both, {column, other});
            dive_.spend(PER_PAIR * (count(candidates_) - at) / 2);
        }
    }

    void branch(Node& node, i32 column) {
        ++node.depth;
        standing_[column] = OUT;
        dive_.push(node);
        standing_[column] = TAKEN, --counts_[in_.group[column]];
        node.paid += linear_[column];
        for (i32 other : candidates_) linear_[other] += pairs(column)[other];
        dive_.push(std::move(node));
    }
};

}  // namespace qpb::combinatorial
