// Passes over a model: its value and gradient to about 32 digits, and summaries by column.
#pragma once

#include "_native/lanes.hpp"
#include "_native/split.hpp"

namespace qpb {

// offset + linear.x + diagonal.x^2 + couplings + the sum of weight * (row.x + shift)^2
struct Objective {
    double offset = 0;
    View<double> linear, diagonal;
    Couplings couplings;
    Extent extent;  // of the couplings
    Rows squares;
    View<double> weight, shift;
};

struct Evaluation {
    Precise energy;
    vector<Precise> gradient;
};

// `number(value)` gives a coupling in a type whose sums are precise enough.
template <class ToNumber>
auto coupling_gradient_in(Lane lane, const Couplings& couplings, View<double> x, ToNumber number) {
    using Number = decltype(number(0.0));
    vector<Number> gradient(x.size());
    for (i32 i = 0; i < count(x); ++i) {
        if (!lane.has(i)) continue;
        const auto columns = couplings.columns_of(i);
        const auto values = couplings.values_of(i);
        const double own = x[i];
        Number sum{};
        if (own == 0) {
            for (i32 k = 0; k < count(columns); ++k) sum += number(values[k]) * x[columns[k]];
        } else {
            for (i32 k = 0; k < count(columns); ++k) {
                const Number value = number(values[k]);
                sum += value * x[columns[k]];
                gradient[columns[k]] += value * own;
            }
        }
        gradient[i] += sum;
    }
    return gradient;
}

template <class ToNumber>
vector<Precise> coupling_gradient(const Couplings& couplings, View<double> x, ToNumber number) {
    auto work = [&](Lane lane) { return coupling_gradient_in(lane, couplings, x, number); };
    const auto sums = in_lanes(couplings, work, add_to<decltype(number(0.0))>);
    vector<Precise> gradient(sums.size());
    std::ranges::transform(sums, gradient.begin(), [](auto sum) { return Precise(sum); });
    return gradient;
}

inline Precise base_of(const Objective& objective, i32 square, View<double> x) {
    const auto columns = objective.squares.columns_of(square);
    const auto values = objective.squares.values_of(square);
    Precise base = objective.shift[square];
    for (i32 k = 0; k < count(columns); ++k) base += Precise(values[k]) * x[columns[k]];
    return base;
}

// `coupled(i)` gives column i's share of the couplings, before it is multiplied by x[i].
template <class Coupled>
Precise energy_with(const Objective& objective, View<double> x, Coupled coupled) {
    Precise energy = objective.offset;
    for (i32 i = 0; i < count(x); ++i)
        if (x[i] != 0)
            energy += (coupled(i) + Precise(objective.diagonal[i]) * x[i] + objective.linear[i]) * x[i];
    for (i32 square = 0; square < count(objective.weight); ++square) {
        const Precise base = base_of(objective, square, x), force = base * objective.weight[square];
        energy += force * base.high + force * base.low;
    }
    return energy;
}

// A sparse model's energy is summed by rows, and a dense one's from its gradient. The choice depends on the
// model alone, so that a point has the same energy to the last bit whether or not the gradient is wanted.
inline bool is_sparse(const Couplings& couplings) {
    constexpr size_t PER_COLUMN =
        8;  // up to here, reading the rows again costs less than a gradient's memory
    return couplings.values.size() <= PER_COLUMN * couplings.size();
}

inline Precise energy_by_rows(const Objective& objective, View<double> x) {
    return energy_with(objective, x, [&](i32 i) {
        const auto columns = objective.couplings.columns_of(i);
        const auto values = objective.couplings.values_of(i);
        Precise sum;
        for (i32 k = 0; k < count(columns); ++k) sum += Precise(values[k]) * x[columns[k]];
        return sum;
    });
}

inline Evaluation evaluate(const Objective& objective, View<double> x, bool wants_gradient) {
    const bool by_rows = is_sparse(objective.couplings);
    if (by_rows && !wants_gradient) return {energy_by_rows(objective, x), {}};

    Extent point;
    point.add(x);
    vector<Precise> gradient;
    if (point.largest == 0)
        gradient.resize(x.size());
    else if (objective.extent.sums_exactly(point.largest / point.grid))
        gradient = coupling_gradient(objective.couplings, x, [](double value) { return value; });
    else if (const Splitter split(objective.extent, x.size(), point.largest / point.grid); split.is_exact)
        gradient = coupling_gradient(objective.couplings, x, split);
    else
        gradient = coupling_gradient(objective.couplings, x, [](double value) { return Precise(value); });
    const Precise energy = by_rows ? energy_by_rows(objective, x)
                                   : energy_with(objective, x, [&](i32 i) { return gradient[i] * 0.5; });

    for (i32 i = 0; i < count(x); ++i) {
        const Precise own = Precise(objective.diagonal[i]) * x[i];
        gradient[i] += own + own + objective.linear[i];
    }
    for (i32 square = 0; square < count(objective.weight); ++square) {
        const auto columns = objective.squares.columns_of(square);
        const auto values = objective.squares.values_of(square);
        const Precise force = base_of(objective, square, x) * objective.weight[square];
        for (i32 k = 0; k < count(columns); ++k) gradient[columns[k]] += force * (2 * values[k]);
    }
    return {energy, std::move(gradient)};
}

// For each column, the sum of the magnitudes of its couplings.
inline vector<double> coupling_mass(const Couplings& couplings) {
    auto work = [&](Lane lane) {
        vector<double> mass(couplings.size());
        for (i32 i = 0; i < couplings.size(); ++i) {
            if (!lane.has(i)) continue;
            double sum = 0;
            for (i64 k = couplings.starts[i]; k < couplings.starts[i + 1]; ++k) {
                sum += std::abs(couplings.values[k]);
                mass[couplings.columns[k]] += std::abs(couplings.values[k]);
            }
            mass[i] += sum;
        }
        return mass;
    };
    return in_lanes(couplings, work, add_to<double>);
}

// Adds up the values of each key, and rounds only the totals.
inline vector<double> sum_by(View<i32> keys, View<double> values, i32 size) {
    vector<Precise> sums(size);
    for (size_t k = 0; k < std::min(keys.size(), values.size()); ++k) sums.at(keys[k]) += values[k];
    vector<double> rounded(size);
    for (i32 key = 0; key < size; ++key) rounded[key] = double(sums[key]);
    return rounded;
}

}  // namespace qpb
