// Joins most cuts of a long path without reading their members, which would take cubic time in all.
//
// Suppose that the new variable joined every cut among its neighbours in full. A cut that it really
// joins in part, or not at all, would then overdraw each of its members, except one whose surplus
// becomes a new pair. So a cut with two members that are not overdrawn is joined in full. Counting
// members and adding weights takes one step for each of a variable's runs.
#pragma once

#include "_decompose/cut.hpp"
#include "_decompose/runs.hpp"
#include "_native/precise.hpp"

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
        tally([&](i32 member) { return times_sign(residual[index_of(member)], member) > 0 ? 1 : -1; });
        signs_.assign(order_.size(), 0);
        double error = 0;
        for (i32 at = 0; at < count(order_); ++at) {
            if (std::abs(tallies_[at]) != count(cut_at(at).members)) continue;
            signs_[at] = tallies_[at] > 0 ? 1 : -1;
            error = std::max(error, cut_at(at).share.error);
        }

        draw(neighbours);
        tally([&](i32 member) {
            const i32 neighbour = index_of(member);
            const double margin = Rounded ? std::max(error, residuals_.error[neighbour]) : 0;
            return int(std::abs(drawn_[neighbour]) <= std::abs(residual[neighbour]) + margin);
        });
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

        draw(neighbours);
        for (i32 neighbour : neighbours)
            if (drawn_[neighbour] != 0) residuals_.subtract(neighbour, drawn_[neighbour], error);
        return doubtful_;
    }

  private:
    const vector<Cut>& cuts_;
    Runs& runs_;
    Residuals<Rounded>& residuals_;
    vector<i32> order_, tallies_, signs_;  // by position
    vector<Runs::Span> spans_;
    vector<Precise> prefix_;
    vector<double> drawn_;
    vector<i32> doubtful_;

    const Cut& cut_at(i32 position) const { return cuts_[order_[position]]; }

    // For each cut, the sum of `score(member)` over its members that are neighbours.
    template <class Score>
    void tally(Score score) {
        tallies_.assign(order_.size() + 1, 0);
        for (const Runs::Span& span : spans_) {
            const i32 points = score(span.member);
            tallies_[span.begin] += points;
            tallies_[span.end] -= points;
        }
        std::partial_sum(tallies_.begin(), tallies_.end(), tallies_.begin());
    }

    // What joining the cuts that have a sign would take from each neighbour's coupling.
    void draw(View<i32> neighbours) {
        prefix_.assign(order_.size() + 1, 0.0);
        for (i32 at = 0; at < count(order_); ++at)
            prefix_[at + 1] = signs_[at] ? prefix_[at] + signs_[at] * cut_at(at).share.weight : prefix_[at];
        drawn_.resize(residuals_.value.size());
        for (i32 neighbour : neighbours) drawn_[neighbour] = 0;
        for (const Runs::Span& span : spans_) {
            const Precise &begin = prefix_[span.begin], &end = prefix_[span.end];
            drawn_[index_of(span.member)] +=
                times_sign((end.high - begin.high) + (end.low - begin.low), span.member);
        }
    }
};

}  // namespace qpb
