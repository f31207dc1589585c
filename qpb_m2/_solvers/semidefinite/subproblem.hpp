// A model in spins, and what is left of it at a node of the tree. Nothing here guesses.
//
// Spin 0 is always +1, so a product with it is a linear term, and its entry in a row is the row's constant.
// A node merges pairs of spins, as equal or as opposite. That leaves a smaller model of the same kind.
#pragma once

#include <optional>

#include "_core/native/precise.hpp"

namespace qpb::sdp {

inline double magnitude(View<double> a) {
    return std::accumulate(a.begin(), a.end(), 0.0, [](double sum, double b) { return sum + std::abs(b); });
}

// Minimise the sum of weight * s[first] * s[second], plus what the rows' misses cost.
//
// A row's level is a . s, which is a whole number at every point. An equality wants 0, and an inequality no
// less. A miss of d costs quadratic * d^2 + linear * d. Bounds count on price * d^2 instead, which over all
// the rows must come to no more. The price of a hard row is infinite.
struct Model {
    i32 size = 0;
    View<i32> first, second;
    View<double> weight;
    Rows rows;
    View<u8> is_equality;
    View<double> price, quadratic, linear;

    double miss(i32 row, double level) const {
        return is_equality[row] ? std::abs(level) : std::max(-level, 0.0);
    }

    // Of a point, with +1 or -1 for each spin. Infinite if it breaks a hard row.
    Precise value(View<double> spins) const {
        Precise total;
        for (i32 row = 0; row < rows.size(); ++row) {
            double level = 0;
            for (i64 at = rows.starts[row]; at < rows.starts[row + 1]; ++at)
                level += rows.values[at] * spins[rows.columns[at]];
            const double d = miss(row, level);
            if (d > 0 && price[row] == INF) return INF;
            if (d > 0) total += (Precise(quadratic[row]) * d + linear[row]) * d;
        }
        for (i32 term = 0; term < count(weight); ++term)
            total += weight[term] * spins[first[term]] * spins[second[term]];
        return total;
    }
};

struct Row {
    i32 origin;  // its number in the model
    vector<double> a;
    bool is_equality;
    double price;
};

// Minimise constant + s' costs s, plus the rows' prices.
struct Subproblem {
    i32 size;
    vector<i32> place;  // by the model's spin: the signed spin here that it equals
    Precise constant;
    vector<double> costs;  // symmetric, with a zero diagonal. Each was summed precisely, and rounded once
    vector<Row> rows;      // those that some points meet and others miss, or miss by more

    // `merges` has pairs of a spin and a signed spin that are equal. Nothing if a hard row cannot hold.
    static std::optional<Subproblem> of(const Model& model, View<i32> merges) {
        Subproblem node{model.size, vector<i32>(model.size)};
        for (i32 spin = 0; spin < model.size; ++spin) node.place[spin] = with_sign(spin, false);
        for (i32 at = 0; at + 1 < count(merges); at += 2)
            if (!node.merge(node.place[merges[at]], node.placed(merges[at + 1]))) return std::nullopt;
        if (!node.propagate(model)) return std::nullopt;
        node.collect_rows(model);
        node.collect_costs(model);
        return node;
    }

    i32 placed(i32 member) const { return place[index_of(member)] ^ is_negative(member); }

    // The model's point for one here.
    vector<double> point_for(View<double> spins) const {
        vector<double> point;
        for (i32 member : place) point.push_back(times_sign(spins[0] * spins[index_of(member)], member));
        return point;
    }

    // For each spin here, the first of the model's that equals it.
    vector<i32> representatives() const {
        vector<i32> spins(size);
        for (i32 spin = count(place) - 1; spin >= 0; --spin) spins[index_of(place[spin])] = spin;
        return spins;
    }

  private:
    // Makes two signed spins equal. The earlier one stays, with its sign. False if they are opposite.
    bool merge(i32 one, i32 other) {
        if (index_of(one) == index_of(other)) return one == other;
        const i32 kept = std::min(index_of(one), index_of(other));
        const i32 gone = std::max(index_of(one), index_of(other));
        for (i32& member : place) {
            if (index_of(member) == gone) member = with_sign(kept, is_negative(member ^ one ^ other));
            if (index_of(member) > gone) member -= with_sign(1, false);
        }
        --size;
        return true;
    }

    vector<double> row_here(const Model& model, i32 row) const {
        vector<double> a(size);
        for (i64 at = model.rows.starts[row]; at < model.rows.starts[row + 1]; ++at) {
            const i32 member = place[model.rows.columns[at]];
            a[index_of(member)] += times_sign(model.rows.values[at], member);
        }
        return a;
    }

    // The most by which the free spins can move a row's level from its constant.
    static double reach(View<double> a) { return magnitude(a.subspan(1)); }

    // Fixes the spins that a hard row leaves no choice. An equality is two inequalities.
    bool propagate(const Model& model) {
        for (i32 before = NONE; before != size;) {
            before = size;
            for (i32 row = 0; row < model.rows.size(); ++row) {
                if (model.price[row] < INF) continue;
                if (!keep_nonnegative(row_here(model, row), 1)) return false;
                if (model.is_equality[row] && !keep_nonnegative(row_here(model, row), -1)) return false;
            }
        }
        return true;
    }

    bool keep_nonnegative(const vector<double>& a, double side) {
        const double most = side * a[0] + reach(a);
        if (most < 0) return false;
        for (i32 spin = count(a) - 1; spin > 0; --spin)  // downwards, since a merge renumbers the later ones
            if (2 * std::abs(a[spin]) > most) merge(with_sign(0, false), with_sign(spin, side * a[spin] < 0));
        return true;
    }

    void collect_rows(const Model& model) {
        for (i32 row = 0; row < model.rows.size(); ++row) {
            vector<double> a = row_here(model, row);
            const double miss = model.miss(row, a[0]);
            if (reach(a) == 0 && miss > 0)  // a soft row, since the hard ones were propagated
                constant += Precise(model.price[row]) * miss * miss;
            if (reach(a) > 0 && (model.is_equality[row] || a[0] < reach(a)))
                rows.push_back({row, std::move(a), bool(model.is_equality[row]), model.price[row]});
        }
    }

    void collect_costs(const Model& model) {
        vector<Precise> sums(size * size);
        for (i32 term = 0; term < count(model.weight); ++term) {
            const i32 one = place[model.first[term]], other = place[model.second[term]];
            const i32 i = index_of(std::max(one, other)), j = index_of(std::min(one, other));
            sums[i * size + j] += times_sign(model.weight[term], one ^ other);
        }
        costs.resize(size * size);
        for (i32 i = 0; i < size; ++i) {
            constant += sums[i * size + i];
            for (i32 j = 0; j < i; ++j)
                costs[i * size + j] = costs[j * size + i] = double(sums[i * size + j]) / 2;
        }
    }
};

}  // namespace qpb::sdp
