// Bounds an independent set of a conflict graph by a cover with cliques, made afresh at each node.
//
// A clique is worth the least weight that any of its members has left, which is then taken from them all. An
// independent set has at most one member of each, so it weighs no more than the cliques that cover it. Only
// the columns that are covered too late for that to prune need a branch. Costs are minus the weights.
#pragma once

#include "_solvers/combinatorial/dive.hpp"

namespace qpb::combinatorial {

struct CliqueModel {
    using Bound = class Cliques;

    View<i64> weight;     // positive. Those with the fewest conflicts come first
    View<u64> conflicts;  // a set of bits for each column, without itself
};

class Cliques {
  public:
    Cliques(const CliqueModel& model, Dive& dive)
        : in_(model), dive_(dive), size_(count(model.weight)), words_((size_ + 63) / 64), left_(size_) {}

    // A state has the bits of the candidates, and then those of the columns that are taken.
    void visit(Node& node) {
        if (node.state.empty()) {
            node.state.assign(2 * words_, 0);
            for (i32 column = 0; column < size_; ++column) flip(node.state.data(), column);
        }
        if (node.paid < dive_.goal.cutoff) dive_.offer(node.paid, members(&node.state[words_]));
        cover(node);
        // Each child takes a column, and has those that were covered before it as its candidates.
        vector<u64> earlier(node.state.begin(), node.state.end());
        for (const auto& [column, bound] : late_) flip(earlier.data(), column);
        for (const auto& [column, bound] : late_) {
            vector<u64> state = earlier;
            for (i32 word = 0; word < words_; ++word) state[word] &= ~conflicts(column)[word];
            flip(&state[words_], column), flip(earlier.data(), column);
            dive_.push({std::max(node.bound, bound), node.paid - in_.weight[column], node.depth + 1,
                        std::move(state)});
        }
    }

  private:
    static constexpr double PER_MEMBER = 12, PER_WORD = 1, PER_NODE = 400;  // nanoseconds

    struct Late {
        i32 column;
        i64 bound;  // on the sets of it and the columns before it
    };

    const CliqueModel& in_;
    Dive& dive_;
    const i32 size_, words_;
    vector<i64> left_;  // by column: the weight that no clique has covered
    vector<u64> uncovered_, fitting_;
    vector<i32> clique_;
    vector<Late> late_;

    const u64* conflicts(i32 column) const { return &in_.conflicts[size_t(column) * words_]; }
    static void flip(u64* bits, i32 column) { bits[column >> 6] ^= u64(1) << (column & 63); }

    const vector<i32>& members(const u64* bits) {
        clique_.clear();
        for (i32 word = 0; word < words_; ++word)
            for (u64 rest = bits[word]; rest; rest &= rest - 1)
                clique_.push_back(64 * word + std::countr_zero(rest));
        return clique_;
    }

    // Greedily, in the order of the columns. Empty if all are covered.
    void grow_clique() {
        clique_.clear(), fitting_ = uncovered_;
        u64* fitting = fitting_.data();
        for (i32 word = 0, words = words_; word < words; ++word)
            while (fitting[word]) {
                const i32 column = 64 * word + std::countr_zero(fitting[word]);
                clique_.push_back(column);
                const u64* row = conflicts(column);
                for (i32 later = word; later < words; ++later) fitting[later] &= row[later];
            }
    }

    void cover(const Node& node) {
        uncovered_.assign(node.state.begin(), node.state.begin() + words_), late_.clear();
        for (i32 column : members(uncovered_.data())) left_[column] = in_.weight[column];
        i64 bound = node.paid, steps = 0;
        for (grow_clique(); !clique_.empty(); grow_clique()) {
            i64 worth = left_[clique_[0]];
            for (i32 column : clique_) worth = std::min(worth, left_[column]);
            bound -= worth, steps += count(clique_);
            for (i32 column : clique_) {
                if (left_[column] -= worth) continue;
                flip(uncovered_.data(), column);
                if (bound < dive_.goal.target()) late_.push_back({column, bound});
            }
        }
        dive_.spend(PER_NODE + steps * (PER_MEMBER + PER_WORD * words_));
    }
};

}  // namespace qpb::combinatorial
