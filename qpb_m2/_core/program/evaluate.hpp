// Passes over a model: its value and gradient to about 32 digits, and summaries by column.
#pragma once

#include "_core/native/lanes.hpp"
#include "_core/native/split.hpp"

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

// A row's products with x. `number(value)` gives a coupling in a type whose sums are precise enough.
// There are several running sums, since each addition has to wait for the last one to its sum.
template <class ToNumber>
auto row_times(const Couplings& couplings, i32 row, View<double> x, ToNumber number) {
    constexpr i32 SUMS = 4;
    const auto columns = couplings.columns_of(row);
    const auto values = couplings.values_of(row);
    decltype(number(0.0)) sums[SUMS]{};
    i32 k = 0;
    for (; k + SUMS <= count(columns); k += SUMS)
        for (i32 lane = 0; lane < SUMS; ++lane) sums[lane] += number(values[k + lane]) * x[columns[k + lane]];
    for (; k < count(columns); ++k) sums[0] += number(values[k]) * x[columns[k]];
    for (i32 lane = 1; lane < SUMS; ++lane) sums[0] += sums[lane];
    return sums[0];
}

template <class ToNumber>
auto coupling_gradient_in(Lane lane, const Couplings& couplings, View<double> x, ToNumber number) {
    vector<decltype(number(0.0))> gradient(x.size());
    for (i32 i = 0; i < count(x); ++i) {
        if (!lane.has(i)) continue;
        gradient[i] += row_times(couplings, i, x, number);
        if (const double own = x[i]; own != 0)
            for (i64 k = couplings.starts[i]; k < couplings.starts[i + 1]; ++k)
                gradient[couplings.columns[k]] += number(couplings.values[k]) * own;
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

template <class ToNumber>
Precise energy_by_rows(const Objective& objective, View<double> x, ToNumber number) {
    return energy_with(objective, x,
                       [&](i32 i) { return Precise(row_times(objective.couplings, i, x, number)); });
}

// Whether a dense QUBO's energy is exact in any order, so that the rows of the columns at 0 can be skipped.
inline bool own_terms_fit(const Objective& objective) {
    Extent all = objective.extent;
    all.add(objective.offset), all.add(objective.linear), all.add(objective.diagonal);
    return objective.weight.empty() && all.sums_exactly(2);
}

inline Evaluation evaluate(const Objective& objective, View<double> x, bool wants_gradient) {
    constexpr auto as_double = [](double value) { return value; };
    constexpr auto as_precise = [](double value) { return Precise(value); };
    Extent point;
    point.add(x);
    const double factor = point.largest / point.grid;
    const bool is_exact = objective.extent.sums_exactly(factor);
    const bool by_rows = is_sparse(objective.couplings) ||
                         (is_exact && point.largest == 1 && point.grid == 1 && own_terms_fit(objective));
    auto energy_of_rows = [&] {
        return is_exact ? energy_by_rows(objective, x, as_double) : energy_by_rows(objective, x, as_precise);
    };
    if (by_rows && !wants_gradient) return {energy_of_rows(), {}};

    vector<Precise> gradient;
    if (point.largest == 0)
        gradient.resize(x.size());
    else if (is_exact)
        gradient = coupling_gradient(objective.couplings, x, as_double);
    else if (const Splitter split(objective.extent, x.size(), factor); split.is_exact)
        gradient = coupling_gradient(objective.couplings, x, split);
    else
        gradient = coupling_gradient(objective.couplings, x, as_precise);
    const Precise energy = is_sparse(objective.couplings)
                               ? energy_of_rows()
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
