// The proof that a point x is optimal.
//
// Moving by d changes the objective by gradient.d + the sum of curvature * z^2 / 2 over cuts and
// squares, where z is the whole number of steps that the row moves, + what the paths do not explain.
// Since curvature * z^2 / 2 >= u * z whenever |u| <= curvature / 2, each row can be replaced by
// its multiplier u, and so can a constraint that z can leave in one direction only. What is left is
// one function of each column. If none of them falls in any direction open to it, x is optimal.
#pragma once

#include "_network/certificate/compare.hpp"

namespace qpb {

struct CheckInput {
    Couplings couplings;
    View<double> diagonal, lower, upper, x;
    View<double> box_lower, box_upper;  // where a better point is looked for; within the bounds
    View<double> known_doubt;           // optional: as an earlier check found it, with its total
    double known_total = 0;
    View<Precise> gradient;
    View<i32> group;  // optional, by column: two columns of one group are never both 1
    Paths paths;
    View<Precise> multiplier;  // by edge
    SignedRows rows;  // the model's squares and constraints, whose multipliers the caller has checked
    View<Precise> row_multiplier;
};

struct Check {
    vector<double> shortfall;  // by column: how much one step might gain
    vector<Precise> cautious;  // the gradient, tilted against x by what is unexplained
    double unexplained = 0;    // the sum of the couplings' differences from the paths'
    vector<double> doubt;
};

struct Mismatch {
    vector<double> doubt;     // by column: the most that one step can gain from the differences
    vector<Precise> shifted;  // by column: how the gradient moves when a group takes the paths' couplings
    double total = 0;
};

// A difference r is worth r * d[i] * d[j], which is at most |r| * (|d[i]| * range[j] + |d[j]| * range[i])
// / 2.
inline Mismatch mismatch(const CheckInput& in, const Watch& watch) {
    const i64 budget = 16 * (in.couplings.values.size() + in.rows.members.size() + in.x.size()) + (1 << 24);
    const Groups<i32> crossing = crossings(in.couplings, in.paths, budget);
    Extent weights, scales;
    weights.add(in.paths.weight), scales.add(1), scales.add(in.paths.scale);
    auto work = [&](Lane lane) {
        Mismatch found{vector<double>(in.x.size()), vector<Precise>(in.x.size())};
        i64 differences = 0;
        auto differ = [&](i32 i, View<Difference> row) {
            double total = 0, doubt = 0;
            for (const auto& [j, coupling, claimed] : row) {
                if (!in.group.empty() &&
                    in.group[i] == in.group[j]) {  // never both 1, so any coupling will do
                    const Precise difference = Precise(coupling) - claimed;
                    found.shifted[i] += difference * -in.x[j], found.shifted[j] += difference * -in.x[i];
                    continue;
                }
                // The first subtraction is exact if the two are close, and otherwise the second is
                // negligible.
                const double size = std::abs((coupling - claimed.high) - claimed.low);
                total += size, doubt += size * (in.upper[j] - in.lower[j]), ++differences;
                found.doubt[j] += size * (in.upper[i] - in.lower[i]) / 2;
            }
            found.total += total, found.doubt[i] += doubt / 2;
            if (differences > budget) throw std::invalid_argument("the paths do not resemble the couplings");
        };
        auto compare_in = [&](auto number) {
            compare(in.couplings, in.paths, crossing, lane, watch, number, differ);
        };
        const double factor = scales.largest * scales.largest;
        if (weights.sums_exactly(factor))
            compare_in([](double weight) { return weight; });
        else if (const Splitter split(weights, in.paths.weight.size(), factor); split.is_exact)
            compare_in(split);
        else
            compare_in([](double weight) { return Precise(weight); });
        return found;
    };
    return in_lanes(in.couplings, work, [](Mismatch& sum, const Mismatch& more) {
        add_to(sum.doubt, more.doubt), add_to(sum.shifted, more.shifted), sum.total += more.total;
    });
}

inline Mismatch known_mismatch(const CheckInput& in) {
    return {{in.known_doubt.begin(), in.known_doubt.end()}, vector<Precise>(in.x.size()), in.known_total};
}

inline Check check(const CheckInput& in, Watch watch) {
    const i32 columns = in.couplings.size();
    const Paths& paths = in.paths;
    paths.require_forest(columns);
    if (in.multiplier.size() != paths.weight.size() || count(in.row_multiplier) != in.rows.size())
        throw std::invalid_argument("there is not one multiplier for each row");
    for (i32 edge = 0; edge < count(in.multiplier); ++edge)
        for (Precise u : {in.multiplier[edge], -in.multiplier[edge]})
            if (!(double(u + u - paths.weight[edge]) <= 0))
                throw std::invalid_argument("a multiplier is out of range");

    auto [doubt, gradient, unexplained] =
        count(in.known_doubt) == columns ? known_mismatch(in) : mismatch(in, watch);
    for (i32 i = 0; i < columns; ++i) gradient[i] += in.gradient[i];
    Check result{{}, {}, unexplained, {}};
    vector<Precise> slope(gradient);
    for (i32 row = 0; row < in.rows.size(); ++row)
        for (i32 member : in.rows[row])
            slope[index_of(member)] += is_negative(member) ? -in.row_multiplier[row] : in.row_multiplier[row];
    result.shortfall.resize(columns);
    for (i32 i = 0; i < columns; ++i) {
        Precise pull, length;
        paths.walk(i, [&](i32 edge, bool negative) {
            pull += negative ? -in.multiplier[edge] : in.multiplier[edge];
            length += paths.weight[edge];
        });
        const double scale = paths.scale_of(i), above = in.box_upper[i] - in.x[i],
                     below = in.x[i] - in.box_lower[i];
        const Precise net = slope[i] + pull * scale, bend = length * scale * (-scale / 2) + in.diagonal[i];
        for (auto [rise, room] : {std::pair(net, above), std::pair(-net, below)}) {
            const double gain = doubt[i] - double(rise + bend * (double(bend) < 0 ? room : 1));
            if (room > 0 && !(gain <= result.shortfall[i]))
                result.shortfall[i] = std::isnan(gain) ? INF : gain;
        }
        gradient[i] += doubt[i] * ((below > 0) - (above > 0));
    }
    result.cautious = std::move(gradient), result.doubt = std::move(doubt);
    return result;
}

}  // namespace qpb
