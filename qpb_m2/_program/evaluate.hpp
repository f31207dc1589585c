// Passes over a model: its value and gradient to about 32 digits, and summaries by column.
#pragma once

#include "_native/lanes.hpp"
#include "_native/precise.hpp"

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

template <class Number>
vector<Number> coupling_gradient_in(Lane lane, const Couplings& couplings, View<double> x) {
    vector<Number> gradient(x.size());
    for (i32 i = 0; i < count(x); ++i) {
        if (!lane.has(i)) continue;
        const auto columns = couplings.columns_of(i);
        const auto values = couplings.values_of(i);
        const double own = x[i];
        Number sum = 0;
        if (own == 0) {
            for (i32 k = 0; k < count(columns); ++k) sum += Number(values[k]) * x[columns[k]];
        } else {
            for (i32 k = 0; k < count(columns); ++k) {
                sum += Number(values[k]) * x[columns[k]];
                gradient[columns[k]] += Number(values[k]) * own;
            }
        }
        gradient[i] += sum;
    }
    return gradient;
}

template <class Number>
vector<Precise> coupling_gradient(const Couplings& couplings, View<double> x) {
    auto work = [&](Lane lane) { return coupling_gradient_in<Number>(lane, couplings, x); };
    const auto gradient = in_lanes(couplings, work, add_to<Number>);
    return {gradient.begin(), gradient.end()};
}

inline Evaluation evaluate(const Objective& objective, View<double> x) {
    Extent point;
    point.add(x);
    Evaluation result;
    auto& gradient = result.gradient;
    if (point.largest == 0)
        gradient.resize(x.size());
    else if (objective.extent.sums_exactly(point.largest / point.grid))
        gradient = coupling_gradient<double>(objective.couplings, x);
    else
        gradient = coupling_gradient<Precise>(objective.couplings, x);

    Precise energy = objective.offset;
    for (i32 i = 0; i < count(x); ++i) {
        const Precise own = Precise(objective.diagonal[i]) * x[i];
        if (x[i] != 0) energy += (gradient[i] * 0.5 + own + objective.linear[i]) * x[i];
        gradient[i] += own + own + objective.linear[i];
    }
    for (i32 row = 0; row < count(objective.weight); ++row) {
        const auto columns = objective.squares.columns_of(row);
        const auto values = objective.squares.values_of(row);
        Precise base = objective.shift[row];
        for (i32 k = 0; k < count(columns); ++k) base += Precise(values[k]) * x[columns[k]];
        const Precise force = base * objective.weight[row];
        energy += force * base.high + force * base.low;
        for (i32 k = 0; k < count(columns); ++k) gradient[columns[k]] += force * (2 * values[k]);
    }
    result.energy = energy;
    return result;
}

// For each column, the sum of the magnitudes of its couplings.
inline vector<double> coupling_mass(const Couplings& couplings) {
    vector<double> mass(couplings.size());
    for (i32 i = 0; i < couplings.size(); ++i) {
        double sum = 0;
        for (i64 k = couplings.starts[i]; k < couplings.starts[i + 1]; ++k) {
            sum += std::abs(couplings.values[k]);
            mass[couplings.columns[k]] += std::abs(couplings.values[k]);
        }
        mass[i] += sum;
    }
    return mass;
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
