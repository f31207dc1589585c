// The one place where a node's bound is proved. It holds whatever numbers the relaxation hands in.
//
// At every point s, the cost is at least the constant plus the Lagrangian s'Ws + k, where W is the costs with
//   - mu ((b . s)^2 - 1)          for a cut: b is an odd number of signed spins, so |b . s| >= 1;
//   + (m . s + q a . s) (a . s)   for an equality, where that is no more than its price;
//   - (m . s) (a . s)             for an inequality, where m . s is a sum of mu (1 + s_j) and mu (1 - s_j);
//   + t ((p . s)^2 - (n - 2)^2)   at all points but p, whose value is known.
// Since each s_i^2 is 1, s'Ws = sum(y) + s'(W - Diag(y))s. If Cholesky's method runs to its end on that
// matrix, the last term is not negative, but for rounding that is allowed for below.
#pragma once

#include "_solvers/semidefinite/subproblem.hpp"

namespace qpb::sdp {

// Overwrites the upper triangle with R, where R'R is the matrix. False if a pivot is not positive.
QPB_WIDE inline bool has_cholesky_factor(double* matrix, i32 size) {
    constexpr i32 BLOCK = 4;  // rows of R that are subtracted in one pass over a later row
    for (i32 top = 0; top < size; top += BLOCK) {
        const i32 end = std::min(top + BLOCK, size);
        for (i32 k = top; k < end; ++k) {
            double* __restrict row = matrix + k * size;
            for (i32 above = top; above < k; ++above) {
                const double* __restrict done = matrix + above * size;
                for (i32 j = k; j < size; ++j) row[j] -= done[k] * done[j];
            }
            if (!(row[k] > 0 && row[k] < INF)) return false;
            const double pivot = std::sqrt(row[k]);
            for (i32 j = k; j < size; ++j) row[j] /= pivot;
        }
        for (i32 i = end; i < size; ++i) {
            const double *a = matrix + top * size, *b = a + size, *c = b + size, *d = c + size;
            const double ai = a[i], bi = b[i], ci = c[i], di = d[i];
            double* __restrict row = matrix + i * size;
            for (i32 j = i; j < size; ++j) row[j] -= (ai * a[j] + bi * b[j]) + (ci * c[j] + di * d[j]);
        }
    }
    return true;
}

inline constexpr double ROUNDOFF = 0x1p-53;
inline constexpr double SUM_MARGIN = 0x1p-30;  // far more than a sum over all pairs of spins is rounded by

// With each product as it would like to be. Unlike Cholesky's method, it is exact where the costs are all 0.
inline double termwise_bound(const Subproblem& node) { return -magnitude(node.costs) * (1 + SUM_MARGIN); }

// Whether a bound, which lacks the node's constant, prunes the node.
inline bool is_enough(const Subproblem& node, double bound, Precise cutoff, double tolerance) {
    return bound > -INF && (node.constant + bound + tolerance - cutoff).high >= 0;
}

class Check {
  public:
    explicit Check(const Subproblem& node) : size_(node.size), matrix_(node.costs) {
        for (double cost : matrix_) mass_ += std::abs(cost);
    }

    void add_cut(View<i32> members, double multiplier) {
        if (members.size() % 2 == 0 || !(multiplier > 0)) return;
        for (i32 one : members)
            for (i32 other : members)
                matrix_[index_of(one) * size_ + index_of(other)] -= times_sign(multiplier, one ^ other);
        constant_ += multiplier;
        book(multiplier * (1 + members.size() * members.size()), members.size() * members.size());
    }

    // `factor` is m. It is scaled down, and then `quadratic`, until a soft row's price covers them.
    void add_equality(const Row& row, vector<double> factor, double quadratic) {
        double most = magnitude(factor);  // of |m . s|
        if (row.price < INF) {
            const double price = row.price * (1 - SUM_MARGIN);
            most = scale_within(factor, most, price);
            quadratic = std::min(quadratic, price - most);
        }
        quadratic = std::max(quadratic, 0.0);
        for (i32 i = 0; i < size_; ++i) factor[i] += quadratic * row.a[i];
        add_product(row.a, factor, most + quadratic * magnitude(row.a));
    }

    // `multipliers` has one for each signed spin. They are scaled down until a soft row's price covers them.
    void add_inequality(const Row& row, View<double> multipliers) {
        vector<double> factor(size_);
        double most = 0;  // of m . s
        for (i32 j = 0; j < size_; ++j) {
            const double plus = std::max(multipliers[2 * j], 0.0),
                         minus = std::max(multipliers[2 * j + 1], 0.0);
            factor[0] -= plus + minus, factor[j] -= plus - minus;
            most += 2 * std::max(plus, minus);
        }
        if (row.price < INF) most = scale_within(factor, most, row.price * (1 - SUM_MARGIN));
        add_product(row.a, factor, 2 * most);
    }

    // The bound is then only for the points other than this one, at which |point . s| <= size - 2.
    void exclude(View<double> point, double multiplier) {
        if (count(point) != size_ || !(multiplier > 0)) return;
        for (i32 i = 0; i < size_; ++i)
            for (i32 j = 0; j < size_; ++j) matrix_[i * size_ + j] += point[i] * point[j] * multiplier;
        constant_ -= multiplier * (size_ - 2) * (size_ - 2);
        book(2 * multiplier * size_ * size_, 3);
    }

    // No point costs less than the node's constant and this. Minus infinity if `y` does not show that.
    double bound(View<double> y) && {
        double sum = constant_, mass = mass_, trace = 0;
        for (i32 i = 0; i < size_; ++i) {
            trace += matrix_[i * size_ + i] -= y[i];
            sum += y[i], mass += 2 * std::abs(y[i]);
        }
        if (!has_cholesky_factor(matrix_.data(), size_)) return -INF;
        // No number above went through more roundings than this, and each is a share of the magnitudes.
        const double in_sums = (roundings_ + 3 * size_ + 16) * ROUNDOFF * mass;
        // R'R is off by at most about (size + 1) roundoffs of |R'||R|, whose entries add up to at most
        // size * trace. Doubling both covers what is of second order.
        const double in_factor = (size_ + 2) * ROUNDOFF * size_ * trace;
        const double bound = sum - 2 * (in_sums + in_factor) - UNDERFLOW_LOSS;
        return std::isfinite(bound) ? bound : -INF;
    }

  private:
    static constexpr double UNDERFLOW_LOSS = 0x1p-400;  // far more than all subnormal results can lose

    // Returns what `most`, which is proportional to the factor, then is.
    static double scale_within(vector<double>& factor, double most, double allowed) {
        if (most <= allowed) return most;
        for (double& entry : factor) entry *= allowed / most;
        return allowed;
    }

    // Adds (a . s)(b . s). `terms_of_b` is the magnitude of all that was summed into b.
    void add_product(const vector<double>& a, const vector<double>& b, double terms_of_b) {
        for (i32 i = 0; i < size_; ++i)
            for (i32 j = 0; a[i] != 0 && j < size_; ++j) {
                const double half = a[i] * b[j] / 2;
                matrix_[i * size_ + j] += half, matrix_[j * size_ + i] += half;
            }
        book(magnitude(a) * terms_of_b, 2);
    }

    void book(double mass, double additions_to_a_cell) { mass_ += mass, roundings_ += additions_to_a_cell; }

    i32 size_;
    vector<double> matrix_;
    double constant_ = 0;
    double mass_ = 0;  // of every term in the matrix and the constant
    double roundings_ = 0;
};

}  // namespace qpb::sdp
