// Exact sums of real numbers at the speed of float64.
//
// A number is split at a fixed power of two. The coarse parts then add up exactly, and so do the fine ones,
// unless the numbers span more than about 80 bits. `Precise` takes any range, but is five times slower.
#pragma once

#include "_core/native/precise.hpp"

namespace qpb {

struct Split {
    double coarse = 0, fine = 0;

    Split& operator+=(Split other) { return *this = {coarse + other.coarse, fine + other.fine}; }
    friend Split operator-(Split a, Split b) { return {a.coarse - b.coarse, a.fine - b.fine}; }
    friend Split operator*(Split a, double b) { return {a.coarse * b, a.fine * b}; }
    explicit operator Precise() const { return Precise::sum(coarse, fine); }
};

inline bool is_zero(Split value) { return is_zero(value.coarse) & is_zero(value.fine); }

class Splitter {
  public:
    // For sums of up to `terms` of some numbers, each times a whole number up to `factor`.
    Splitter(const Extent& extent, double terms, double factor) {
        const double coarse_grid =
            std::ldexp(1.0, std::ilogb(std::max(extent.total * factor, 0x1p-900)) - 49);
        shifter_ = 0x1.8p52 * coarse_grid;
        is_exact = std::isfinite(shifter_) && terms * factor * coarse_grid < 0x1p52 * extent.grid &&
                   terms * factor < 0x1p48;
    }

    bool is_exact;

    Split operator()(double value) const {
        const double coarse = (value + shifter_) - shifter_;
        return {coarse, value - coarse};
    }

  private:
    double shifter_;  // adding it rounds a number to the coarse grid
};

}  // namespace qpb
