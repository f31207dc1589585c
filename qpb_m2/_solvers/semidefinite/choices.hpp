// What a node reads off its relaxation: points to try, and the pair of spins to branch on.
#pragma once

#include "_solvers/semidefinite/cuts.hpp"

namespace qpb::sdp {

struct Rounded {
    vector<double> spins;
    double value;  // roughly, and without the rows
};

// By the side of one spin's vector that each is on. Without rows, single flips then improve it.
inline Rounded rounded(Relaxation& r, const Gram& gram, Random& random) {
    constexpr i32 MAX_SWEEPS = 20;  // rounding could keep two flips taking turns for ever
    const bool has_rows = !r.equalities.empty() || !r.inequalities.empty();
    const float* along = gram[has_rows && random() % 2 ? 0 : random() % r.size];
    vector<float> s(r.size), field(r.size);
    for (i32 i = 0; i < r.size; ++i) s[i] = along[i] < 0 ? -1 : 1;
    for (i32 i = 0; i < r.size; ++i)
        for (auto [j, cost] : r.costs[i]) field[i] += cost * s[j];
    for (i32 sweep = 0, flips = !has_rows; flips && sweep < MAX_SWEEPS; ++sweep) {
        flips = 0;
        for (i32 i = 0; i < r.size; ++i) {
            if (!(s[i] * field[i] > 0)) continue;
            s[i] = -s[i], ++flips;
            for (auto [j, cost] : r.costs[i]) field[j] += 2 * cost * s[i];
        }
    }
    r.work += count(r.costs.items);
    return {{s.begin(), s.end()}, std::inner_product(s.begin(), s.end(), field.begin(), 0.0)};
}

// The point that the vectors have nearly settled on, or none.
inline vector<Entry> nearby_point(const Relaxation& r) {
    constexpr float MAX_FLIPS = 4;  // from further away, excluding it changes nothing
    vector<Entry> point;
    float flips = 0;
    for (i32 i = 0; i < r.size; ++i) {
        point.push_back({i, r.vectors[i].x[0] < 0 ? -1.f : 1.f});
        flips += (1 - std::abs(r.vectors[i].x[0])) / 2;
    }
    return flips < MAX_FLIPS ? point : vector<Entry>();
}

// Two spins that weigh much in the bound, and whose product is undecided. The second has the likelier sign.
inline std::pair<i32, i32> pair_to_merge(Relaxation& r, const Gram& gram) {
    constexpr float OF_CUTS = 0.6f;    // much of `y` is the cuts' own diagonal, which says little of a spin
    constexpr float OF_COSTS = 0.13f;  // for a spin whose `y` is about 0
    constexpr float LEANING = 2.5f;    // a product that leans one way leaves a child that is soon pruned
    constexpr float ONE = 1.00001f;    // so that the weights decide once every product is settled
    vector<float> weight(r.y);
    r.for_each_size([&](auto& cuts) {
        for (auto& cut : cuts)
            for (i32 member : cut.members) weight[index_of(member)] += OF_CUTS * cut.trial;
    });
    for (i32 i = 0; i < r.size; ++i) weight[i] = std::abs(weight[i]) + OF_COSTS * r.strength[i];
    i32 one = 0, other = 1;
    float best = -1;
    for (i32 i = 0; i < r.size; ++i)
        for (i32 j = i + 1; j < r.size; ++j) {
            const float product = std::abs(gram[i][j]);
            const float score = weight[i] * weight[j] * (ONE - product) * (1 + LEANING * product);
            if (score > best) best = score, one = i, other = j;
        }
    return {one, with_sign(other, gram[one][other] < 0)};
}

}  // namespace qpb::sdp
