// Joins most cuts of a long path without reading their members, which would take cubic time in all.
//
// Suppose that the new variable joined every cut among its neighbours in full. A cut that it really
// joins in part, or not at all, would then overdraw each of its members, except one whose surplus
// becomes a new pair. So a cut with two members that are not overdrawn is joined in full. Counting
// members and adding weights takes one step for each of a variable's runs.
#pragma once

#include "_network/decomposition/cut.hpp"
#include "_network/decomposition/runs.hpp"
#include "_core/native/precise.hpp"

namespace qpb {

template <bool Rounded>
class LongPath {
  public:
    LongPath(const vector<Cut>& cuts, Runs& runs, Residuals<Rounded>& residuals)
        : cuts_(cuts), runs_(runs), residuals_(residuals) {}

    // Adds to `joins` the cuts that are surely joined, and returns the others among the neighbours.
    View<i32> join(View<i32> neighbours, vector<Join>& joins) {
        runs_.lay_out(neighbours, order_, spans_);
        const auto& residual = residuals_.value;
        tally(neighbours, [&](i32 k, Runs::Span) { return residual[neighbours[k]] > 0 ? 1 : -1; });
        signs_.assign(order_.size(), 0);
        double error = 0;
        for (i32 at = 0; at < count(order_); ++at) {
            if (std::abs(tallies_[at]) != count(cut_at(at).members)) continue;
            signs_[at] = tallies_[at] > 0 ? 1 : -1;
            error = std::max(error, cut_at(at).share.error);
        }

        sum_weights();
        solvent_.resize(neighbours.size());
        for (i32 k = 0; k < count(neighbours); ++k) {
            const double margin = Rounded ? std::max(error, residuals_.error[neighbours[k]]) : 0;
            solvent_[k] = std::abs(drawn_from(k)) <= std::abs(residual[neighbours[k]]) + margin;
        }
        tally(neighbours,
              [&](i32 k, Runs::Span span) { return span.from < span.to ? solvent_[k] : -solvent_[k]; });
        doubtful_.clear();
        for (i32 at = 0; at < count(order_); ++at) {
            if (signs_[at] == 0) continue;
            if (tallies_[at] >= 2) {
                joins.push_back({order_[at], signs_[at], cut_at(at).share});
            } else {
                doubtful_.push_back(order_[at]);
                signs_[at] = 0;
            }
        }

        sum_weights();
        for (i32 k = 0; k < count(neighbours); ++k)
            if (const double amount = drawn_from(k); amount != 0)
                residuals_.subtract(neighbours[k], amount, error);
        return doubtful_;
    }

  private:
    const vector<Cut>& cuts_;
    Runs& runs_;
    Residuals<Rounded>& residuals_;
    vector<i32> order_, tallies_, signs_;  // by position
    Groups<Runs::Span> spans_;             // by neighbour
    vector<i32> solvent_;                  // likewise: 1 if it is not overdrawn
    vector<Precise> prefix_;
    vector<i32> doubtful_;

    const Cut& cut_at(i32 position) const { return cuts_[order_[position]]; }

    // For each cut, the sum of `score(k, span)` times the sign of each neighbour k that is a member.
    template <class Score>
    void tally(View<i32> neighbours, Score score) {
        tallies_.assign(order_.size() + 1, 0);
        for (i32 k = 0; k < count(neighbours); ++k)
            for (const Runs::Span span : spans_[k]) {
                const i32 points = score(k, span);
                tallies_[span.from] += points;
                tallies_[span.to] -= points;
            }
        std::partial_sum(tallies_.begin(), tallies_.end(), tallies_.begin());
    }

    void sum_weights() {
        prefix_.assign(order_.size() + 1, 0.0);
        for (i32 at = 0; at < count(order_); ++at)
            prefix_[at + 1] = signs_[at] ? prefix_[at] + signs_[at] * cut_at(at).share.weight : prefix_[at];
    }

    // What joining the cuts that have a sign would take from a neighbour's coupling.
    double drawn_from(i32 k) const {
        double amount = 0;
        for (const auto [from, to] : spans_[k])
            amount += (prefix_[to].high - prefix_[from].high) + (prefix_[to].low - prefix_[from].low);
        return amount;
    }
};

}  // namespace qpb
