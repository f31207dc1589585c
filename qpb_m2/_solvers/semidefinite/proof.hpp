// Hands a relaxation's multipliers to the check, and chooses how to spend the room that there is.
#pragma once

#include "_solvers/semidefinite/check.hpp"
#include "_solvers/semidefinite/start.hpp"

namespace qpb::sdp {

// With the relaxation's trial multipliers. The exclusion is left to `checked`.
inline Check lagrangian_of(Relaxation& r, const Subproblem& node) {
    constexpr double STIFF = 1e5;  // for an equality's square. More would gain less than its rounding costs
    Check check(node);
    r.for_each_size([&](auto& cuts) {
        for (auto& cut : cuts) check.add_cut(cut.members, r.scale * cut.trial);
        r.work += 24 * count(cuts);
    });
    i32 equality = 0, inequality = 0;
    for (const Row& row : node.rows) {
        const double length = length_of(row), unit = r.scale / length;
        if (row.is_equality) {
            const Equality& own = r.equalities[equality++];
            vector<double> factor = own.projection;
            factor[0] += unit * std::clamp(own.trial.x[0], -own.linear, own.linear);
            check.add_equality(row, factor, STIFF * unit / length);
        } else {
            vector<double> multipliers;
            for (float trial : r.inequalities[inequality++].trials) multipliers.push_back(unit * trial);
            check.add_inequality(row, multipliers);
        }
    }
    r.work += r.size * r.size / 2;
    return check;
}

// The relaxation's estimate less `room`, as a cost without the node's constant, if the check accepts that.
inline double checked(Check check, Relaxation& r, double room) {
    constexpr double TRADED = 2. / 3;  // of the room. The rest is for errors along the excluded point
    const i32 n = r.size;
    // Lowering all of `y` by 1 costs n. Lowering the exclusion's multiplier with it brings that under 4.
    const double traded = std::min<double>(r.exclusion.trial, TRADED * room / 4);
    vector<double> y(n), excluded;
    for (i32 i = 0; i < n; ++i) y[i] = r.scale * (r.y[i] - traded - (room - 4 * traded) / n);
    for (Entry entry : r.exclusion.point) excluded.push_back(entry.value);
    check.exclude(excluded, r.scale * (r.exclusion.trial - traded) / n);
    const double bound = std::move(check).bound(y);
    r.work += i64(n) * n * (n / (bound > -INF ? 24 : 48) + 1);
    return bound;
}

}  // namespace qpb::sdp
