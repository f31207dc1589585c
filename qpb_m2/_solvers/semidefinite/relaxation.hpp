// The semidefinite relaxation of a node, in float32: a unit vector for each spin, and multipliers.
//
// Everything in it is a guess, which check.hpp then proves or refuses. Its costs are divided by `scale`.
// The constants that steer it, here and in the other files, were tuned together on random models of eleven
// kinds with 60 to 300 spins. No value of them can make a bound false.
#pragma once

#include <array>
#include <utility>

#include "_solvers/semidefinite/subproblem.hpp"

namespace qpb::sdp {

// Half of this stalls from about 150 spins, and more is slower.
inline constexpr i32 RANK = 32;

// The search for cuts keeps a spin in ten bits.
inline constexpr i32 MAX_SPINS = 1024;

struct alignas(64) Vector {
    float x[RANK];
};

// The vectors of an odd number of signed spins add up to a length of at least 1.
template <i32 SIZE>
struct Cut {
    std::array<i32, SIZE> members;  // ascending, and the first has no sign
    float multiplier = 0;
    float trial = 0;  // what the multiplier would become at the latest vectors
};

struct Entry {
    i32 spin;
    float value;

    friend bool operator==(Entry, Entry) = default;
};

// A row's vectors add up to 0. A soft one may pay linear * |sum[0]| + quadratic * |sum|^2 instead.
struct Equality {
    static constexpr float PLAIN_MISS = 0.1f;  // a node that is going well stays below it

    Vector multiplier, trial;
    vector<Entry> entries;
    float linear, quadratic;
    vector<double> projection;  // m, where (m . s) (a . s) was added to the costs
    float penalty = 14;         // a low one lets the vectors settle on an infeasible point
    float miss = INF;           // the length of the sum, at the last update

    // On the spheres a large multiplier bends the Lagrangian the wrong way, and the sum begins to swing. So
    // the multiplier goes only half of the way, and the penalty doubles when a plain miss has grown.
    void update() {
        constexpr float MAX_PENALTY = 100;
        float squared = 0;
        for (i32 k = 0; k < RANK; ++k) {
            const float change = trial.x[k] - multiplier.x[k];
            multiplier.x[k] += change / 2, squared += change * change;
        }
        const float before = std::exchange(miss, std::sqrt(squared) / penalty);
        if (miss > std::max(before, PLAIN_MISS) && penalty < MAX_PENALTY) penalty *= 2;
    }
};

// A row's vectors add up to one that has no negative product with v[0] + v[j] or v[0] - v[j].
struct Inequality {
    vector<float> multipliers, trials;  // by signed spin
    vector<Entry> entries;
    float most;  // that a soft row's price allows of them in all
};

// A point whose value is known need not be in the relaxation, so the vectors keep a flip's distance from it.
// Where that point is the optimum, this lifts the bound above it, and so leaves the check some room.
struct Exclusion {
    vector<Entry> point;  // or none
    float multiplier = 0, trial = 0;
};

// The penalties of the augmented Lagrangian, beside rows of costs and of constraints of length 1.
inline float penalty_for_cuts(i32 size) { return 0.23f * std::pow(100.f / size, 0.8f); }
inline constexpr float INEQUALITY_PENALTY = 50;    // times that for the cuts, and shared among the spins
inline constexpr float EXCLUSION_PENALTY = 0.13f;  // times that for the cuts

struct Relaxation {
    i32 size;
    double scale, constant = 0;
    Groups<Entry> costs;
    vector<float> strength;  // by spin: the length of its row of costs
    vector<Vector> vectors;  // the first stays along the first axis
    vector<Cut<3>> triangles;
    vector<Cut<5>> pentagons;
    vector<Equality> equalities;
    vector<Inequality> inequalities;
    Exclusion exclusion;
    float penalty;  // for the cuts

    // At the latest vectors and trial multipliers
    double value;     // of the augmented Lagrangian
    vector<float> y;  // the multipliers of the unit lengths

    i64 work = 0;  // in passes over one vector

    void for_each_size(auto visit) { visit(triangles), visit(pentagons); }

    // What the check would give, if the vectors were optimal for the trial multipliers.
    double estimate() {
        double sum = std::accumulate(y.begin(), y.end(), constant);
        for_each_size([&](auto& cuts) {
            for (auto& cut : cuts) sum += cut.trial;
        });
        return sum - double(exclusion.trial) * (size - 2) * (size - 2) / size;
    }

    bool misses_an_equality() const {
        return std::ranges::any_of(equalities, [](auto& row) { return row.miss > Equality::PLAIN_MISS; });
    }

    void update_multipliers() {
        for_each_size([&](auto& cuts) {
            for (auto& cut : cuts) cut.multiplier = cut.trial;
        });
        exclusion.multiplier = exclusion.trial;
        for (Equality& row : equalities) row.update();
        for (Inequality& row : inequalities) {
            float most = 0;
            for (i32 j = 0; j < size; ++j) most += 2 * std::max(row.trials[2 * j], row.trials[2 * j + 1]);
            const float share = most > row.most ? row.most / most : 1;
            for (i32 j = 0; j < 2 * size; ++j) row.multipliers[j] = share * row.trials[j];
        }
    }
};

// The products of all pairs of vectors.
struct Gram {
    static constexpr i32 PADDING = 16;  // rows are filled up with zeros to whole registers

    i32 size, width;
    vector<float> cells;

    explicit Gram(i32 size)
        : size(size), width((size + PADDING - 1) / PADDING * PADDING), cells(width * width) {}
    float* operator[](i32 i) { return &cells[i * width]; }
    const float* operator[](i32 i) const { return &cells[i * width]; }
};

// What L-BFGS remembers: its latest steps, and how each changed the gradient.
struct History {
    static constexpr i32 STEPS = 4;  // more cost as much as they save

    struct Step {
        vector<Vector> move, change;
        float curvature;
    };
    vector<Step> steps;  // the latest first, and a spare one
    i32 known = 0;
    float length = 1;  // of a step along the scaled gradient
    vector<Vector> gradient, direction, next_vectors, next_gradient;

    explicit History(i32 size)
        : steps(STEPS + 1, {vector<Vector>(size), vector<Vector>(size), 0}),
          gradient(size),
          direction(size),
          next_vectors(size),
          next_gradient(size) {}
};

}  // namespace qpb::sdp
