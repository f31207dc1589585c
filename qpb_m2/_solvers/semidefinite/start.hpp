// Sets a node's relaxation up from where its parent's ended, and puts it away for its children.
#pragma once

#include "_solvers/semidefinite/cuts.hpp"

namespace qpb::sdp {

// A relaxation in terms of the model's own spins, so that any node below can start from it. Empty at the
// root.
template <template <class> class Array>
struct Stored {
    double scale = 0;
    Array<i32> spins;
    Array<float> vectors;      // of those spins
    Array<i32> cuts;           // for each its size, and then its members
    Array<float> multipliers;  // of the cuts
    Array<i32> rows;
    Array<float> row_multipliers;  // for each row in turn: a vector, or one for each of those spins and signs
};

template <class T>
using Owned = vector<T>;
using Start = Stored<View>;
using End = Stored<Owned>;

// What the relaxation divides a row by: the length of its part on the free spins.
inline double length_of(const Row& row) {
    return std::sqrt(std::inner_product(row.a.begin() + 1, row.a.end(), row.a.begin() + 1, 0.0));
}

// Takes the costs' part along an equality out of them, by adding (m . s) (a . s). Returns m, or zeros.
//
// That part can be many times the rest, as when all costs have one sign, and would then need a stiff penalty.
inline vector<double> project(vector<double>& costs, const Row& row) {
    const i32 n = count(row.a);
    const double squared = std::pow(length_of(row), 2);
    vector<double> m(n);
    for (i32 i = 1; i < n; ++i)
        for (i32 j = 0; row.a[i] != 0 && j < n; ++j) m[j] -= 2 * costs[i * n + j] * row.a[i] / squared;
    const double along = std::inner_product(m.begin() + 1, m.end(), row.a.begin() + 1, 0.0) / squared;
    for (i32 j = 0; j < n; ++j) m[j] -= along * row.a[j] / 2;
    constexpr double SHARE = 0.8;  // of a soft row's price, which m uses up. The multipliers need the rest
    if (magnitude(m) > SHARE * row.price) return vector<double>(n);
    for (i32 i = 0; i < n; ++i)
        for (i32 j = 0; row.a[i] != 0 && j < n; ++j)
            costs[i * n + j] += row.a[i] * m[j] / 2, costs[j * n + i] += row.a[i] * m[j] / 2;
    return m;
}

// The scale is the mean length of the free spins' rows of costs.
inline void set_costs(Relaxation& r, const vector<double>& costs) {
    const i32 n = r.size;
    vector<double> lengths(n);
    for (i32 i = 0; i < n; ++i) {
        for (i32 j = 0; j < n; ++j) lengths[i] += j == i ? 0 : costs[i * n + j] * costs[i * n + j];
        lengths[i] = std::sqrt(lengths[i]);
    }
    r.scale = magnitude(View<double>(lengths).subspan(1)) / (n - 1);
    if (r.scale == 0) r.scale = 1;
    for (i32 i = 0; i < n; ++i) {
        r.strength.push_back(lengths[i] / r.scale);
        for (i32 j = 0; j < n; ++j)
            if (costs[i * n + j] != 0) r.costs.items.push_back({j, float(costs[i * n + j] / r.scale)});
        r.costs.close();
    }
}

inline void add_row(Relaxation& r, const Row& row, const vector<double>& projection) {
    constexpr double HARD = 1e9;  // as a price, beside costs of about 1
    const double length = length_of(row);
    vector<Entry> entries;
    for (i32 i = 0; i < r.size; ++i)
        if (row.a[i] != 0) entries.push_back({i, float(row.a[i] / length)});
    const double price = (row.price - magnitude(projection)) * length / r.scale;
    const float linear = std::min(HARD, price), quadratic = std::clamp(price * length / 2, 1 / HARD, HARD);
    if (row.is_equality)
        r.equalities.push_back({{}, {}, entries, linear / 2, quadratic, projection});
    else
        r.inequalities.push_back({vector<float>(2 * r.size), vector<float>(2 * r.size), entries, linear});
}

inline void set_costs_and_rows(Relaxation& r, const Subproblem& node) {
    vector<double> costs = node.costs;
    vector<vector<double>> projections;
    for (const Row& row : node.rows)
        projections.push_back(row.is_equality ? project(costs, row) : vector<double>());
    set_costs(r, costs);
    for (i32 k = 0; k < count(node.rows); ++k) add_row(r, node.rows[k], projections[k]);
}

inline void inherit_multipliers(Relaxation& r, const Subproblem& node, const Model& model,
                                const Start& start) {
    const float factor = start.scale / r.scale;
    vector<i32> members;
    for (i32 at = 0, cut = 0; at < count(start.cuts); at += start.cuts[at] + 1, ++cut) {
        members.clear();
        for (i32 member : start.cuts.subspan(at + 1, start.cuts[at])) members.push_back(node.placed(member));
        inherit_cut(r, members, factor * start.multipliers[cut]);
    }
    r.for_each_size([](auto& cuts) { put_in_order(cuts); });

    const float* given = start.row_multipliers.data();
    i32 here = 0, equality = 0, inequality = 0;
    for (i32 row : start.rows) {  // a node's rows are among its parent's, in order
        const bool is_left = here < count(node.rows) && node.rows[here].origin == row;
        if (is_left && model.is_equality[row]) {
            Vector& multiplier = r.equalities[equality++].multiplier;
            for (i32 k = 0; k < RANK; ++k) multiplier.x[k] = factor * given[k];
        } else if (is_left) {
            vector<float>& multipliers = r.inequalities[inequality++].multipliers;
            for (i32 at = 0; at < 2 * count(start.spins); ++at)
                multipliers[node.placed(with_sign(start.spins[index_of(at)], is_negative(at)))] +=
                    factor * given[at];
        }
        given += model.is_equality[row] ? RANK : 2 * count(start.spins);
        here += is_left;
    }
}

// Merged spins start from the mean of their vectors. Noise lets them leave the space that those span.
inline void set_vectors(Relaxation& r, const Subproblem& node, const Start& start, Random& random) {
    constexpr float NOISE = 1e-3f;
    r.vectors.resize(r.size);
    for (i32 at = 0; at < count(start.spins); ++at) {
        const i32 member = node.place[start.spins[at]];
        for (i32 k = 0; k < RANK; ++k)
            r.vectors[index_of(member)].x[k] += times_sign(start.vectors[at * RANK + k], member);
    }
    for (Vector& v : r.vectors) {
        for (float& x : v.x) x += NOISE * (2.f * random() / float(Random::max()) - 1);
        const float length = std::sqrt(std::inner_product(v.x, v.x + RANK, v.x, 0.f));
        for (float& x : v.x) x /= length;
    }
    r.vectors[0] = {{1}};
}

inline Relaxation relaxation_of(const Subproblem& node, const Model& model, const Start& start,
                                Random& random) {
    constexpr double MAX_RESCALING = 16;  // once the heavy costs are merged away, their multipliers mislead
    Relaxation r{node.size};
    r.y.resize(r.size);
    r.penalty = penalty_for_cuts(r.size);
    r.work = 4 * (r.size * r.size + count(model.weight)) + 20 * count(start.cuts);
    set_costs_and_rows(r, node);
    set_vectors(r, node, start, random);
    if (start.scale < MAX_RESCALING * r.scale) inherit_multipliers(r, node, model, start);
    return r;
}

inline End stored(Relaxation& r, const Subproblem& node) {
    End end{r.scale, node.representatives()};
    for (const Vector& v : r.vectors) end.vectors.insert(end.vectors.end(), v.x, v.x + RANK);
    r.for_each_size([&](auto& cuts) {
        for (auto& cut : cuts) {
            end.cuts.push_back(count(cut.members));
            for (i32 member : cut.members)
                end.cuts.push_back(with_sign(end.spins[index_of(member)], is_negative(member)));
            end.multipliers.push_back(cut.multiplier);
        }
    });
    i32 equality = 0, inequality = 0;
    for (const Row& row : node.rows) {
        const View<float> own = row.is_equality ? View<float>(r.equalities[equality++].multiplier.x)
                                                : View<float>(r.inequalities[inequality++].multipliers);
        end.rows.push_back(row.origin);
        end.row_multipliers.insert(end.row_multipliers.end(), own.begin(), own.end());
    }
    return end;
}

}  // namespace qpb::sdp
