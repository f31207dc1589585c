// The proof that a point x is optimal.
//
// Moving by d changes the objective by gradient.d + the sum of curvature * z^2 / 2 over cuts and
// squares, where z is the whole number of steps that the row moves, + what the paths do not explain.
// Since curvature * z^2 / 2 >= u * z whenever |u| <= curvature / 2, each row can be replaced by
// its multiplier u, and so can a constraint that z can leave in one direction only. What is left is
// one function of each column. If none of them falls in any direction open to it, x is optimal.
#pragma once

#include "_certificate/compare.hpp"

namespace qpb {

struct CheckInput {
    Couplings couplings;
    View<double> diagonal, lower, upper, x;
    View<Precise> gradient;
    View<i32> group;  // optional, by column: two columns of one group are never both 1
    Paths paths;
    View<Precise> multiplier;  // by edge
    SignedRows rows;           // the model's squares and constraints, whose multipliers the caller has checked
    View<Precise> row_multiplier;
};

struct Check {
    vector<double> shortfall;  // by column: how much one step might gain
    vector<Precise> cautious;  // the gradient, tilted against x by what is unexplained
    double unexplained = 0;    // the sum of the couplings' differences from the paths'
};

inline Check check(const CheckInput& in, Watch watch) {
    const i32 columns = in.couplings.size();
    const Paths& paths = in.paths;
    paths.require_forest(columns);
    if (in.multiplier.size() != paths.weight.size() || count(in.row_multiplier) != in.rows.size())
        throw std::invalid_argument("there is not one multiplier for each row");
    for (i32 edge = 0; edge < count(in.multiplier); ++edge)
        for (Precise u : {in.multiplier[edge], -in.multiplier[edge]})
            if (!(double(u + u - paths.weight[edge]) <= 0)) throw std::invalid_argument("a multiplier is out of range");

    Check result;
    auto& gradient = result.cautious;
    gradient.assign(in.gradient.begin(), in.gradient.end());
    vector<double> doubt(columns);  // |r * d[i] * d[j]| is at most |r| * (|d[i]| * range[j] + |d[j]| * range[i]) / 2
    const i64 budget = 16 * (in.couplings.values.size() + in.rows.members.size() + columns) + (1 << 24);
    i64 differences = 0;
    auto differ = [&](i32 i, i32 j, Precise difference) {
        if (!in.group.empty() && in.group[i] == in.group[j]) {  // any coupling would do, so take the paths'
            gradient[i] += difference * -in.x[j], gradient[j] += difference * -in.x[i];
            return;
        }
        if (++differences > budget) throw std::invalid_argument("the paths do not resemble the couplings");
        const double size = std::abs(double(difference));
        result.unexplained += size;
        doubt[i] += size * (in.upper[j] - in.lower[j]) / 2, doubt[j] += size * (in.upper[i] - in.lower[i]) / 2;
    };
    Extent weights, scales;
    weights.add(paths.weight), scales.add(1), scales.add(paths.scale);
    if (weights.sums_exactly(scales.largest * scales.largest))
        compare<double>(in.couplings, paths, budget, watch, differ);
    else
        compare<Precise>(in.couplings, paths, budget, watch, differ);

    vector<Precise> slope(gradient);
    for (i32 row = 0; row < in.rows.size(); ++row)
        for (i32 member : in.rows[row]) slope[index_of(member)] += is_negative(member) ? -in.row_multiplier[row] : in.row_multiplier[row];
    result.shortfall.resize(columns);
    for (i32 i = 0; i < columns; ++i) {
        Precise pull, length;
        paths.walk(i, [&](i32 edge, bool negative) {
            pull += negative ? -in.multiplier[edge] : in.multiplier[edge];
            length += paths.weight[edge];
        });
        const double scale = paths.scale_of(i), above = in.upper[i] - in.x[i], below = in.x[i] - in.lower[i];
        const Precise net = slope[i] + pull * scale, bend = length * scale * (-scale / 2) + in.diagonal[i];
        for (auto [rise, room] : {std::pair(net, above), std::pair(-net, below)}) {
            const double gain = doubt[i] - double(rise + bend * (double(bend) < 0 ? room : 1));
            if (room > 0 && !(gain <= result.shortfall[i])) result.shortfall[i] = std::isnan(gain) ? INF : gain;
        }
        gradient[i] += doubt[i] * ((below > 0) - (above > 0));
    }
    return result;
}

}  // namespace qpb
