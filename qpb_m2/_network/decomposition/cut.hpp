// The state that the greedy decomposition shares with its shortcut for long paths.
#pragma once

#include "_core/native/base.hpp"

namespace qpb {

// A weight, and an estimate of its error that is 0 on exact data.
struct Share {
    double weight, error;
};

// A reading of a weight replaces one whose error is this many times its own.
inline constexpr double BETTER_READING = 16;

// Without a branch, which could not be predicted.
inline double zero_unless(bool holds, double value) {
    return std::bit_cast<double>(std::bit_cast<std::uint64_t>(value) & -std::uint64_t(holds));
}

struct Cut {
    vector<i32> members;  // signed variables
    Share share;
    int joined = 0;  // the sign with which the new variable has joined, while it is being added
};

struct Join {
    i32 cut;
    int sign;
    Share share;
};

// What is left of the new variable's couplings, by neighbour.
// With `Rounded`, each carries an estimate of its error, and counts as zero below it.
template <bool Rounded>
struct Residuals {
    vector<double> value, error;

    explicit Residuals(i32 variables) : value(variables), error(Rounded ? variables : 0) {}

    // Returns whether nothing is left.
    bool subtract(i32 neighbour, double amount, double its_error) {
        double rest = value[neighbour] - amount;
        if constexpr (Rounded) {
            error[neighbour] = std::max(error[neighbour], its_error);
            rest = zero_unless(std::abs(rest) > error[neighbour], rest);
        }
        return is_zero(value[neighbour] = rest);
    }

    // Takes a whole share from some signed members in one pass, and returns how many have nothing left.
    // NONE, with all as it was, if one has too little or reads the weight much better than the share does.
    i32 take_whole(View<i32> members, i32 flip, Share share) {
        if constexpr (Rounded)
            return take_rounded(members, flip, share);
        else
            return take_exact(members, flip, share.weight);
    }

  private:
    vector<Share> before_;  // rounded values cannot be added back

    i32 take_exact(View<i32> members, i32 flip, double weight) {
        const double sign[2] = {1.0 - 2 * flip, 2.0 * flip - 1},
                     amount[2] = {sign[0] * weight, sign[1] * weight};
        double* const left = value.data();
        i32 used_up = 0;
        for (size_t at = 0; at < members.size(); ++at) {
            const i32 member = members[at];
            const double rest = left[index_of(member)] - amount[is_negative(member)];
            if (rest * sign[is_negative(member)] < 0) [[unlikely]] {
                for (i32 taken : members.first(at)) left[index_of(taken)] += amount[is_negative(taken)];
                return NONE;
            }
            used_up += is_zero(left[index_of(member)] = rest);
        }
        return used_up;
    }

    i32 take_rounded(View<i32> members, i32 flip, Share share) {
        if (before_.size() < members.size()) before_.resize(2 * members.size());
        const double sign[2] = {1.0 - 2 * flip, 2.0 * flip - 1};
        i32 used_up = 0;
        for (size_t at = 0; at < members.size(); ++at) {
            const i32 neighbour = index_of(members[at]);
            const Share old = before_[at] = {value[neighbour], error[neighbour]};
            const double room = old.weight * sign[is_negative(members[at])], rest = room - share.weight;
            const double allowed = std::max(old.error, share.error);
            const bool reads_better = (BETTER_READING * old.error < share.error) & (rest <= allowed);
            if ((room <= 0) | (rest < -allowed) | reads_better) [[unlikely]] {
                while (at-- > 0)
                    value[index_of(members[at])] = before_[at].weight,
                    error[index_of(members[at])] = before_[at].error;
                return NONE;
            }
            value[neighbour] = zero_unless(rest > allowed, rest * sign[is_negative(members[at])]);
            error[neighbour] = allowed;
            used_up += rest <= allowed;
        }
        return used_up;
    }
};

}  // namespace qpb
