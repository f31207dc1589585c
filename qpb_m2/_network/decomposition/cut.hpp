// The state that the greedy decomposition shares with its shortcut for long paths.
#pragma once

#include "_native/base.hpp"

namespace qpb {

// A weight, and an estimate of its error that is 0 on exact data.
struct Share {
    double weight, error;
};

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
            if (std::abs(rest) <= error[neighbour]) rest = 0;
        }
        return is_zero(value[neighbour] = rest);
    }
};

}  // namespace qpb
