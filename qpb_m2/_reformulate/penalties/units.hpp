// Scales a guessed row to the smallest integers, if it has any.
#pragma once

#include "_reformulate/penalties/guesses.hpp"

namespace qpb {

inline void rescale(Guess& guess, double factor) {
    for (Member& member : guess.row) member.value = std::rint(member.value * factor);
    guess.curvature /= factor * factor;
}

// For exact couplings, which are multiples of the grid. False if the square's would not be exact.
inline bool scale_exactly(Guess& guess, double grid) {
    constexpr double FINEST = 1024;  // the curvature of (2, 2, 4) / 2 is finer than its couplings' grid
    const double factor = guess.tolerance > 0 ? 1 : guess.curvature * FINEST / grid;
    const double coarse = factor / FINEST;
    auto is_whole_at = [&](double scale) {
        return std::ranges::all_of(guess.row, [&](Member j) {
            const double scaled = std::abs(j.value * scale);
            return scaled >= 0.5 && scaled < 0x1p53 &&
                   std::abs(scaled - std::rint(scaled)) <= 0x1p-48 * scaled;
        });
    };
    const double scale = is_whole_at(1) ? 1 : is_whole_at(coarse) ? coarse : factor;
    if (!is_whole_at(scale)) return false;
    i64 divisor = 0;
    for (Member j : guess.row) divisor = std::gcd(divisor, std::llround(j.value * scale));
    rescale(guess, scale / double(divisor));
    const double steps = guess.curvature * FINEST / grid;
    guess.curvature = std::rint(steps) * grid / FINEST;
    return guess.curvature > 0 &&
           (guess.tolerance > 0 || std::abs(steps - std::rint(steps)) <= 0x1p-44 * steps);
}

// The least denominator that makes a number whole but for a share `error` of it, or 0 beyond `most`.
inline double denominator_of(double value, double error, double most) {
    double before = 0, denominator = 1;
    for (double rest = value - std::floor(value); denominator <= most; rest -= std::floor(rest)) {
        const double scaled = value * denominator;
        if (std::abs(scaled - std::rint(scaled)) <= error * scaled) return denominator;
        if (!(rest > 0)) break;
        rest = 1 / rest;
        before = std::exchange(denominator, std::floor(rest) * denominator + before);
    }
    return 0;
}

// For rounded couplings. A row of real numbers stays as it is.
inline void scale_if_rational(Guess& guess, double error) {
    const double most = 0.1 / std::sqrt(error);  // any number is that near to a fraction with larger terms
    double smallest = INF, largest = 0, multiple = 1;
    for (Member j : guess.row)
        smallest = std::min(smallest, std::abs(j.value)), largest = std::max(largest, std::abs(j.value));
    for (Member j : guess.row) {
        multiple *= denominator_of(std::abs(j.value) / smallest * multiple, error, most / multiple);
        if (multiple == 0) return;
    }
    if (largest / smallest * multiple * error < 0.01) rescale(guess, multiple / smallest);
}

}  // namespace qpb
