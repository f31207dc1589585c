// Writes couplings as q[i,j] = the sum over cuts e of weight[e] * N[e,i] * N[e,j], with positive
// weights. This is the paper's Algorithms 2 and 3 for binary variables.
//
// Variables are added one at a time. The new one joins the cuts that lie among its neighbours,
// largest first, each with as much weight as its couplings allow. Couplings left over become cuts
// of two variables. If the model is in the class, the result is its one laminarizable family.
#pragma once

#include <utility>

#include "_decompose/runs.hpp"
#include "_native/precise.hpp"
#include "_native/watch.hpp"

namespace qpb {

struct DecomposeInput {
    Couplings couplings;
    double roundoff = 0;   // of the couplings; 0 if they are exact
    View<double> noise;    // optional, by variable: a coupling may be off by the lesser of its two
    View<i32> component;   // optional, by variable: each component then succeeds or fails alone
    i64 spare_cuts = 0;    // allowed beyond the two per variable that a tree has room for
};

struct Decomposition {
    Groups<i32> cuts;  // signed variables
    vector<double> weights;
    vector<u8> failed;  // by component
};

// With `Rounded`, every number carries an estimate of its error, and counts as zero below it.
template <bool Rounded>
class Greedy {
  public:
    Greedy(const DecomposeInput& input, Watch& watch)
        : input_(input), watch_(watch), size_(input.couplings.size()), runs_(size_),
          residual_(size_), error_(Rounded ? size_ : 0), shelves_(size_) {}

    Decomposition run() {
        Decomposition result;
        const bool whole = input_.component.empty();
        result.failed.resize(whole ? 1 : std::ranges::max(input_.component) + 1);
        vector<i64> room(result.failed.size(), input_.spare_cuts);
        auto component_of = [&](i32 variable) { return whole ? 0 : input_.component[variable]; };
        cuts_.reserve(size_);
        for (i32 step = 0; step < size_; ++step) {
            const i32 variable = input_.couplings.visit(step), component = component_of(variable);
            if (result.failed[component]) continue;
            const i32 before = count(cuts_);
            add(variable);
            room[component] += 2 - (count(cuts_) - before);
            result.failed[component] = room[component] < 0;
            if (whole && result.failed[0]) return result;
        }
        size_t members = 0;
        for (const Cut& cut : cuts_) members += cut.members.size();
        result.cuts.items.reserve(members);
        for (const Cut& cut : cuts_) {
            if (result.failed[component_of(index_of(cut.members[0]))]) continue;
            result.cuts.items.insert(result.cuts.items.end(), cut.members.begin(), cut.members.end());
            result.cuts.close();
            result.weights.push_back(cut.share.weight);
        }
        return result;
    }

  private:
    struct Share {
        double weight, error;
    };
    struct Cut {
        vector<i32> members;
        Share share;
        i32 next_on_shelf = NONE;
        int joined = 0;  // the sign with which the new variable has joined, while it is being added
    };
    struct Shelf {  // each cut is filed under one of its members
        i32 first = NONE, size = 0;
    };
    struct Candidate {
        i32 size, cut;
    };
    struct Join {
        i32 cut;
        int sign;
        Share share;
    };

    // Reading every candidate costs this many times the neighbours before `join_long_path` pays.
    static constexpr i64 LONG_PATH_FACTOR = 12;

    const DecomposeInput& input_;
    Watch& watch_;
    const i32 size_;
    Runs runs_;
    vector<Cut> cuts_;
    vector<double> residual_, error_;  // of the new variable's couplings, by neighbour
    vector<Shelf> shelves_;
    vector<Candidate> candidates_;
    vector<Join> joins_;
    i64 members_joined_ = 0, neighbours_seen_ = 0;

    void add(i32 variable) {
        const View<i32> neighbours = input_.couplings.columns_of(variable);
        const View<double> values = input_.couplings.values_of(variable);
        if (neighbours.empty()) return;
        for (i32 k = 0; k < count(neighbours); ++k) residual_[neighbours[k]] = values[k];
        const i64 reading = find_candidates(neighbours);
        if constexpr (Rounded) estimate_errors(variable, neighbours, values);

        joins_.clear();
        if (paths_are_long(count(neighbours), reading)) join_long_path(neighbours);
        std::ranges::sort(candidates_, [](Candidate a, Candidate b) {
            return a.size != b.size ? a.size > b.size : a.cut < b.cut;
        });
        for (Candidate candidate : candidates_) try_to_join(candidate.cut);

        record_joins(variable);
        for (i32 neighbour : neighbours)
            if (residual_[neighbour] != 0) add_pair(variable, neighbour);
        watch_.tick(count(neighbours) + reading);
    }

    // Lists the cuts that may lie among the neighbours, and returns their total size.
    i64 find_candidates(View<i32> neighbours) {
        candidates_.clear();
        i64 total = 0;
        for (i32 neighbour : neighbours)
            for (i32 at = shelves_[neighbour].first; at != NONE; at = cuts_[at].next_on_shelf) {
                const auto& members = cuts_[at].members;
                if (members.size() > neighbours.size() || residual_[index_of(members.back())] == 0 ||
                    residual_[index_of(members[members.size() / 2])] == 0)
                    continue;
                candidates_.push_back({count(members), at});
                total += count(members);
            }
        return total;
    }

    // A coupling was rounded once to its type, and in float64 for each cut that it sums.
    void estimate_errors(i32 variable, View<i32> neighbours, View<double> values) {
        const double relative = 16 * input_.roundoff + 0x1p-53 * (16 + 4 * count(candidates_));
        for (i32 k = 0; k < count(neighbours); ++k) {
            double& error = error_[neighbours[k]] = relative * std::abs(values[k]);
            if (!input_.noise.empty())
                error = std::max(error, std::min(input_.noise[variable], input_.noise[neighbours[k]]));
        }
    }

    void try_to_join(i32 index) {
        Cut& cut = cuts_[index];
        const i32 flip = times_sign(residual_[index_of(cut.members[0])], cut.members[0]) < 0;
        Share least{INF, 0};
        for (i32 member : cut.members) {
            const double room = times_sign(residual_[index_of(member)], member ^ flip);
            if (room <= 0) return;
            if constexpr (Rounded) {
                const double error = error_[index_of(member)];
                if (room + error < least.weight + least.error) least = {room, error};
            } else {
                least.weight = std::min(least.weight, room);
            }
        }
        if (least.weight >= cut.share.weight - std::max(least.error, cut.share.error)) {
            // A much better reading of the same weight replaces one taken beside a large penalty.
            if (16 * least.error < cut.share.error && least.weight <= cut.share.weight + cut.share.error)
                cut.share = least;
            least = cut.share;
        }
        for (i32 member : cut.members)
            subtract(index_of(member), times_sign(least.weight, member ^ flip), least.error);
        joins_.push_back({index, flip ? -1 : 1, least});
    }

    void subtract(i32 neighbour, double amount, double error) {
        double& residual = residual_[neighbour] -= amount;
        if constexpr (Rounded) {
            error_[neighbour] = std::max(error_[neighbour], error);
            if (std::abs(residual) <= error_[neighbour]) residual = 0;
        }
    }

    // Judged by the cuts that recent variables really joined, since most candidates fail at once.
    bool paths_are_long(i32 neighbours, i64 reading) {
        neighbours_seen_ += neighbours - neighbours_seen_ / 16;
        members_joined_ -= members_joined_ / 16;
        return members_joined_ > LONG_PATH_FACTOR * neighbours_seen_ &&
               reading > LONG_PATH_FACTOR * neighbours + 4 * i64(count(cuts_));
    }

    // Joins most cuts of a long path without reading their members, and leaves the rest as candidates.
    //
    // Suppose that the variable joined every candidate in full. A cut that it really joins in part,
    // or not at all, would then overdraw each of its members, except one whose surplus is a new pair.
    // So a cut with two members that are not overdrawn is joined in full.
    void join_long_path(View<i32> neighbours) {
        runs_.lay_out(neighbours, order_, spans_);
        const i32 cuts = count(order_);
        auto& agreeing = tally([&](i32 member) {
            return times_sign(residual_[index_of(member)], member) > 0 ? 1 : -1;
        });
        signs_.assign(cuts, 0);
        double error = 0;
        for (i32 at = 0; at < cuts; ++at) {
            const Cut& cut = cuts_[order_[at]];
            if (std::abs(agreeing[at]) != count(cut.members)) continue;
            signs_[at] = agreeing[at] > 0 ? 1 : -1;
            error = std::max(error, cut.share.error);
        }

        sum_signed_weights(neighbours);
        auto& solvent = tally([&](i32 member) {
            const i32 neighbour = index_of(member);
            const double margin = Rounded ? std::max(error, error_[neighbour]) : 0;
            return int(std::abs(drawn_[neighbour]) <= std::abs(residual_[neighbour]) + margin);
        });
        candidates_.clear();
        for (i32 at = 0; at < cuts; ++at) {
            if (signs_[at] == 0) continue;
            const Cut& cut = cuts_[order_[at]];
            if (solvent[at] >= 2) {
                joins_.push_back({order_[at], signs_[at], cut.share});
            } else {
                candidates_.push_back({count(cut.members), order_[at]});
                signs_[at] = 0;
            }
        }

        sum_signed_weights(neighbours);
        for (i32 neighbour : neighbours) subtract(neighbour, drawn_[neighbour], drawn_[neighbour] ? error : 0);
    }

    // By position, the sum of `score(member)` over the cut's members that are neighbours.
    template <class Score>
    const vector<i32>& tally(Score score) {
        tallies_.assign(order_.size() + 1, 0);
        for (const Runs::Span& span : spans_) {
            const i32 points = score(span.member);
            tallies_[span.begin] += points;
            tallies_[span.end] -= points;
        }
        std::partial_sum(tallies_.begin(), tallies_.end(), tallies_.begin());
        return tallies_;
    }

    // What joining the cuts in `signs_` in full would take from each neighbour's coupling.
    void sum_signed_weights(View<i32> neighbours) {
        prefix_.assign(order_.size() + 1, Sum(0));
        for (i32 at = 0; at < count(order_); ++at)
            prefix_[at + 1] = signs_[at] ? prefix_[at] + signs_[at] * cuts_[order_[at]].share.weight : prefix_[at];
        drawn_.resize(size_);
        for (i32 neighbour : neighbours) drawn_[neighbour] = 0;
        for (const Runs::Span& span : spans_)
            drawn_[index_of(span.member)] += times_sign(double(prefix_[span.end] - prefix_[span.begin]), span.member);
    }

    void record_joins(i32 variable) {
        for (const Join& join : joins_)
            if (join.share.weight == cuts_[join.cut].share.weight) cuts_[join.cut].joined = join.sign;
        for (Join& join : joins_) {
            if (!cuts_[join.cut].joined) join.cut = split(join);
            cuts_[join.cut].members.push_back(with_sign(variable, join.sign < 0));
            members_joined_ += count(cuts_[join.cut].members);
        }
        for (const Join& join : joins_) {
            if (has_joined(runs_.previous(join.cut), join.sign)) continue;
            i32 last = join.cut;
            while (has_joined(runs_.next(last), join.sign)) last = runs_.next(last);
            runs_.add(with_sign(variable, join.sign < 0), join.cut, last);
        }
        for (const Join& join : joins_) cuts_[join.cut].joined = 0;
    }

    bool has_joined(i32 cut, int sign) const { return cut != NONE && cuts_[cut].joined == sign; }

    // Divides a cut's weight between two copies, and returns the one that the variable joins.
    i32 split(const Join& join) {
        const Share whole = cuts_[join.cut].share;
        const bool first_is_joined = has_joined(runs_.previous(join.cut), join.sign);
        const i32 copy = file(cuts_[join.cut].members, whole, join.cut);
        const i32 joined = first_is_joined ? join.cut : copy, other = first_is_joined ? copy : join.cut;
        cuts_[joined].share = join.share;
        cuts_[joined].joined = join.sign;
        cuts_[other].share = {whole.weight - join.share.weight, std::max(whole.error, join.share.error)};
        return joined;
    }

    void add_pair(i32 variable, i32 neighbour) {
        const double rest = std::exchange(residual_[neighbour], 0);
        const i32 first = with_sign(neighbour, false), second = with_sign(variable, rest < 0);
        const i32 cut = file({first, second}, {std::abs(rest), Rounded ? error_[neighbour] : 0}, NONE);
        runs_.add(first, cut, cut);
        runs_.add(second, cut, cut);
    }

    // Files a new cut on the emptier of two shelves, so that a hub's shelf stays short.
    i32 file(vector<i32> members, Share share, i32 after) {
        Shelf &a = shelves_[index_of(members.front())], &b = shelves_[index_of(members.back())];
        Shelf& shelf = a.size < b.size ? a : b;
        cuts_.push_back({std::move(members), share, shelf.first});
        runs_.insert_after(after);
        shelf = {count(cuts_) - 1, shelf.size + 1};
        return shelf.first;
    }

    // Work space of `join_long_path`.
    using Sum = Precise;
    vector<i32> order_, tallies_, signs_;
    vector<Runs::Span> spans_;
    vector<Sum> prefix_;
    vector<double> drawn_;
};

inline Decomposition decompose(const DecomposeInput& input, Watch watch) {
    if (input.roundoff == 0 && input.noise.empty()) return Greedy<false>(input, watch).run();
    return Greedy<true>(input, watch).run();
}

}  // namespace qpb
