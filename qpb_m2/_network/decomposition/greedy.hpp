// Writes couplings as q[i,j] = the sum over cuts e of weight[e] * N[e,i] * N[e,j], with positive
// weights. This is the paper's Algorithms 2 and 3 for binary variables.
//
// Variables are added one at a time. The new one joins the cuts that lie among its neighbours,
// largest first, each with as much weight as its couplings allow. Couplings left over become cuts
// of two variables. If the model is in the class, the result is its one laminarizable family.
#pragma once

#include <utility>

#include "_core/native/watch.hpp"
#include "_network/decomposition/long_path.hpp"

namespace qpb {

struct DecomposeInput {
    Couplings couplings;
    double roundoff = 0;  // of the couplings; 0 if they are exact
    View<double> noise;   // optional, by variable: a coupling may be off by the lesser of its two
    View<i32> component;  // optional, by variable: each component then succeeds or fails alone
    i64 spare_cuts = 0;   // allowed beyond the two per variable that a tree has room for
};

struct Decomposition {
    Groups<i32> cuts;  // signed variables
    vector<double> weights;
    vector<u8> failed;  // by component
};

template <bool Rounded>
class Greedy {
  public:
    Greedy(const DecomposeInput& input, Watch& watch)
        : input_(input),
          watch_(watch),
          size_(input.couplings.size()),
          runs_(size_),
          residuals_(size_),
          shelves_(size_),
          long_path_(cuts_, runs_, residuals_) {}

    Decomposition run() {
        Decomposition result;
        const bool whole = input_.component.empty();
        result.failed.resize(whole ? 1 : std::ranges::max(input_.component) + 1);
        vector<i64> room(result.failed.size(), input_.spare_cuts);
        auto component_of = [&](i32 variable) { return whole ? 0 : input_.component[variable]; };
        cuts_.reserve(size_), cards_.reserve(size_);
        for (i32 step = 0; step < size_; ++step) {
            const i32 variable = input_.couplings.visit(step), component = component_of(variable);
            if (result.failed[component]) continue;
            const i32 before = count(cuts_);
            add(variable);
            room[component] += 2 - (count(cuts_) - before);
            result.failed[component] = room[component] < 0;
            if (whole && result.failed[0]) return result;
        }
        write_cuts(result, [&](i32 variable) { return !result.failed[component_of(variable)]; });
        return result;
    }

  protected:
    // Enough of a cut to rule it out, in most cases, without a look at its members.
    struct Card {
        i32 size, first, last;
        i32 next_on_shelf;
    };
    struct Candidate {
        i32 size, cut;
    };
    // Each cut is filed under one of its members.
    struct Shelf {
        i32 first = NONE, size = 0;
    };

    // The shortcut pays once the cuts joined have this many members for each neighbour.
    static constexpr i64 LONG_PATH_FACTOR = 24;
    // Candidates within this factor of the largest are tried before the others are looked at again.
    static constexpr i32 TIER = 4;

    const DecomposeInput& input_;
    Watch& watch_;
    const i32 size_;
    vector<Cut> cuts_;
    vector<Card> cards_;
    Runs runs_;
    Residuals<Rounded> residuals_;
    vector<Shelf> shelves_;
    LongPath<Rounded> long_path_;
    vector<Candidate> candidates_;  // the first `nominated_` of them
    i32 nominated_ = 0;
    vector<Join> joins_;
    i64 members_joined_ = 0, neighbours_seen_ = 0;  // lately
    i32 longest_path_ = 0;

    template <class IsWanted>
    void write_cuts(Decomposition& result, IsWanted is_wanted) const {
        size_t members = 0;
        for (const Cut& cut : cuts_) members += cut.members.size();
        result.cuts.items.reserve(members);
        for (const Cut& cut : cuts_) {
            if (!is_wanted(index_of(cut.members[0]))) continue;
            result.cuts.items.insert(result.cuts.items.end(), cut.members.begin(), cut.members.end());
            result.cuts.close();
            result.weights.push_back(cut.share.weight);
        }
    }

    void add(i32 variable) {
        const View<i32> neighbours = input_.couplings.columns_of(variable);
        if (!neighbours.empty())
            commit(variable, neighbours, fit(variable, neighbours, input_.couplings.values_of(variable)));
    }

    // Works out the joins, and returns at most how many residuals they leave.
    i32 fit(i32 variable, View<i32> neighbours, View<double> values) {
        input_.couplings.read(neighbours, values,
                              [&, left = residuals_.value.data()](i32 j, double value) { left[j] = value; });
        if constexpr (Rounded) estimate_errors(variable, neighbours, values);
        joins_.clear();
        nominated_ = 0;
        if (candidates_.size() <= cuts_.size()) candidates_.resize(2 * cuts_.size() + 1);
        if (paths_are_long(count(neighbours)))
            for (i32 cut : long_path_.join(neighbours, joins_)) nominate(cut, count(neighbours));
        else
            find_candidates(neighbours);
        i32 open = count(neighbours);
        while (open > 0 && nominated_ > 0) open -= join_the_largest();
        return open;
    }

    void commit(i32 variable, View<i32> neighbours, i32 open) {
        record_joins(variable);
        if (open > 0)
            for (i32 neighbour : neighbours)
                if (residuals_.value[neighbour] != 0) add_pair(variable, neighbour);
        watch_.tick(count(neighbours));
    }

    // A coupling sums the cuts of a path. Each of their weights was read from couplings rounded to the
    // input's type, and each addition may have been rounded in float64.
    double relative_error() const {
        return input_.roundoff * (12 + 2 * std::sqrt(longest_path_)) + 0x1p-53 * (32 + 8 * longest_path_);
    }

    void estimate_errors(i32 variable, View<i32> neighbours, View<double> values) {
        const double relative = relative_error();
        for (i32 k = 0; k < count(neighbours); ++k) {
            double& error = residuals_.error[neighbours[k]] = relative * std::abs(values[k]);
            if (!input_.noise.empty())
                error = std::max(error, std::min(input_.noise[variable], input_.noise[neighbours[k]]));
        }
    }

    bool paths_are_long(i32 neighbours) {
        neighbours_seen_ += neighbours - neighbours_seen_ / 16;
        members_joined_ -= members_joined_ / 16;
        return members_joined_ > LONG_PATH_FACTOR * neighbours_seen_ &&
               members_joined_ / neighbours_seen_ * neighbours > 8 * count(cuts_);
    }

    bool may_join(const Card& card) const {
        return !is_zero(residuals_.value[card.first]) & !is_zero(residuals_.value[card.last]);
    }

    // Whether a cut is kept cannot be predicted, so each is written down and only some are counted.
    void nominate(i32 cut, i32 most) {
        candidates_[nominated_] = {cards_[cut].size, cut};
        nominated_ += may_join(cards_[cut]) & (cards_[cut].size <= most);
    }

    void find_candidates(View<i32> neighbours) {
        const bool are_cuts_few = count(cuts_) < 3 * i64(neighbours.size());
        i64 steps = 0;
        if (are_cuts_few)
            for (; steps < count(cuts_); ++steps) nominate(steps, count(neighbours));
        else
            for (i32 neighbour : neighbours)
                for (i32 cut = shelves_[neighbour].first; cut != NONE; cut = cards_[cut].next_on_shelf)
                    nominate(cut, count(neighbours)), ++steps;
        watch_.tick(steps);
    }

    // Tries the candidates that are nearly the largest, and drops those that they rule out. So few are
    // sorted. Returns how many residuals that used up.
    i32 join_the_largest() {
        const auto all = std::span(candidates_).first(nominated_);
        const i32 least = std::ranges::max(all, {}, &Candidate::size).size / TIER;
        const auto is_small = [&](Candidate c) { return c.size <= least; };
        // Clang 14 cannot compile the subrange that std::ranges::partition returns.
        const std::span large(std::partition(all.begin(), all.end(), is_small), all.end());
        std::ranges::sort(large, std::greater{},
                          [](Candidate c) { return i64(c.size) << 32 | (INT32_MAX - c.cut); });
        i32 used_up = 0;
        for (Candidate candidate : large)
            if (may_join(cards_[candidate.cut])) used_up += try_to_join(candidate.cut);
        nominated_ = 0;
        for (Candidate candidate : all.first(all.size() - large.size())) nominate(candidate.cut, least);
        return used_up;
    }

    i32 try_to_join(i32 index) {
        Cut& cut = cuts_[index];
        const View<i32> members = cut.members;
        const View<double> residual = residuals_.value;
        const i32 flip = times_sign(residual[index_of(members[0])], members[0]) < 0;
        if (const i32 used_up = residuals_.take_whole(members, flip, cut.share); used_up != NONE) {
            joins_.push_back({index, flip ? -1 : 1, cut.share});
            watch_.tick(count(members));
            return used_up;
        }
        Share least{Rounded ? INF : cut.share.weight, 0};
        for (i32 member : members) {
            const double room = times_sign(residual[index_of(member)], member ^ flip);
            const double error = Rounded ? residuals_.error[index_of(member)] : 0;
            if (Rounded && room <= 0) return 0;
            if (Rounded ? room + error < least.weight + least.error : room < least.weight) [[unlikely]] {
                if (room <= 0) return 0;
                least = {room, error};
            }
        }
        if (Rounded && least.weight <= cut.share.weight + cut.share.error)
            least.weight = mean_reading(members, flip, least);
        if (least.weight >= cut.share.weight - std::max(least.error, cut.share.error)) {
            // A much better reading of the same weight replaces one taken beside a large penalty.
            if (BETTER_READING * least.error < cut.share.error &&
                least.weight <= cut.share.weight + cut.share.error)
                cut.share = least;
            least = cut.share;
        }
        i32 used_up = 0;
        for (i32 member : members)
            used_up +=
                residuals_.subtract(index_of(member), times_sign(least.weight, member ^ flip), least.error);
        joins_.push_back({index, flip ? -1 : 1, least});
        watch_.tick(count(members));
        return used_up;
    }

    // The least of several noisy readings is too low, and that bias would build up from cut to cut.
    double mean_reading(View<i32> members, i32 flip, Share least) const {
        double excess = 0, readings = 0;
        for (i32 member : members) {
            const double above = times_sign(residuals_.value[index_of(member)], member ^ flip) - least.weight;
            const bool is_alike =
                (above <= least.error) & (residuals_.error[index_of(member)] <= 2 * least.error);
            excess += is_alike * above, readings += is_alike;
        }
        return least.weight + excess / readings;
    }

    void record_joins(i32 variable) {
        for (const Join& join : joins_)
            if (join.share.weight == cuts_[join.cut].share.weight) cuts_[join.cut].joined = join.sign;
        for (Join& join : joins_) {
            if (!cuts_[join.cut].joined) join.cut = split(join);
            cuts_[join.cut].members.push_back(with_sign(variable, join.sign < 0));
            cards_[join.cut].last = variable;
            members_joined_ += ++cards_[join.cut].size;
        }
        longest_path_ = std::max(longest_path_, count(joins_));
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
        const double rest = std::exchange(residuals_.value[neighbour], 0);
        const i32 first = with_sign(neighbour, false), second = with_sign(variable, rest < 0);
        const i32 cut =
            file({first, second}, {std::abs(rest), Rounded ? residuals_.error[neighbour] : 0}, NONE);
        runs_.add(first, cut, cut);
        runs_.add(second, cut, cut);
    }

    // Files a new cut on the emptier of two shelves, so that a hub's shelf stays short.
    i32 file(vector<i32> members, Share share, i32 after) {
        const i32 first = index_of(members.front()), last = index_of(members.back());
        Shelf& shelf = shelves_[shelves_[first].size < shelves_[last].size ? first : last];
        cards_.push_back({count(members), first, last, shelf.first});
        cuts_.push_back({std::move(members), share});
        runs_.insert_after(after);
        shelf = {count(cuts_) - 1, shelf.size + 1};
        return shelf.first;
    }
};

inline Decomposition decompose(const DecomposeInput& input, Watch watch) {
    if (input.roundoff == 0 && input.noise.empty()) return Greedy<false>(input, watch).run();
    return Greedy<true>(input, watch).run();
}

}  // namespace qpb
