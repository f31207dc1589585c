// L-BFGS on the unit spheres. Included once for each instruction set.

inline float dot(const vector<Vector>& a, const vector<Vector>& b) {
    Pack sum = spread(0);
    for (size_t i = 0; i < a.size(); ++i) sum = sum + products(a[i], b[i]);
    return total(sum);
}

inline void add(vector<Vector>& sum, float factor, const vector<Vector>& terms) {
    for (size_t i = 0; i < sum.size(); ++i) add(sum[i], factor, terms[i]);
}

// The reciprocal of roughly each spin's curvature, which scales its steps.
inline vector<float> compliances(Relaxation& r) {
    constexpr float LEAST = 0.04f;   // for a spin without costs
    constexpr float PER_CUT = 0.3f;  // of the penalty: a cut is stiff along one direction only
    vector<float> curvature(r.size);
    for (i32 i = 0; i < r.size; ++i) curvature[i] = r.strength[i] + LEAST;
    r.for_each_size([&](auto& cuts) {
        for (auto& cut : cuts)
            for (i32 member : cut.members) curvature[index_of(member)] += PER_CUT * r.penalty;
    });
    for (Equality& row : r.equalities)
        for (auto [spin, a] : row.entries) curvature[spin] += row.penalty * a * a / 2;
    for (float& each : curvature) each = 1 / each;
    return curvature;
}

// The two-loop recursion. The step is minus the direction.
inline void set_direction(History& h, const vector<float>& compliance) {
    float shares[History::STEPS];
    h.direction = h.gradient;
    for (i32 k = 0; k < h.known; ++k) {
        shares[k] = dot(h.steps[k].move, h.direction) / h.steps[k].curvature;
        add(h.direction, -shares[k], h.steps[k].change);
    }
    for (i32 i = 0; i < count(compliance); ++i)
        Held(h.direction[i]).times(h.length * compliance[i]).store_in(h.direction[i]);
    for (i32 k = h.known - 1; k >= 0; --k)
        add(h.direction, shares[k] - dot(h.steps[k].change, h.direction) / h.steps[k].curvature,
            h.steps[k].move);
}

// Backtracks until the value falls. False if it does not, and then the relaxation's values are stale.
inline bool find_next(Relaxation& r, History& h) {
    constexpr i32 TRIES = 4;
    constexpr double NOISE = 3e-8;  // in the value, for each spin. The gradient is good well below it
    const double value = r.value, slope = 2 * dot(h.direction, h.gradient);
    double length = 1;
    for (i32 tried = 0; slope > 0 && tried < TRIES; ++tried) {
        for (i32 i = 0; i < r.size; ++i) {
            const Held moved = Held(r.vectors[i]).plus(-length, h.direction[i]);
            moved.times(1 / std::sqrt(dot(moved, moved))).store_in(h.next_vectors[i]);
        }
        evaluate(r, h.next_vectors.data(), h.next_gradient.data());
        if (r.value < value + NOISE * r.size) return true;
        // To the least point of the parabola that fits.
        length *= std::max(0.1, slope * length / (2 * (r.value - value + slope * length)));
    }
    return false;
}

inline void remember_step(Relaxation& r, History& h, const vector<float>& compliance) {
    History::Step& step = h.steps.back();
    Pack curvature = spread(0), change_squared = spread(0);
    for (i32 i = 0; i < r.size; ++i) {
        const Held move = Held(h.next_vectors[i]).plus(-1, r.vectors[i]);
        const Held change = Held(h.next_gradient[i]).plus(-1, h.gradient[i]);
        move.store_in(step.move[i]), change.store_in(step.change[i]);
        curvature = curvature + products(move, change);
        change_squared = multiply_add(spread(compliance[i]), products(change, change), change_squared);
    }
    step.curvature = total(curvature);
    if (!(step.curvature > 0)) return;
    h.length = step.curvature / total(change_squared);
    std::rotate(h.steps.begin(), h.steps.end() - 1, h.steps.end());
    h.known = std::min(h.known + 1, History::STEPS);
}

inline void descend(Relaxation& r, History& h, i32 steps) {
    const vector<float> compliance = compliances(r);
    evaluate(r, r.vectors.data(), h.gradient.data());
    for (i32 step = 0; step < steps; ++step) {
        set_direction(h, compliance);
        if (!find_next(r, h)) {
            h.known = 0, h.length = 1;
            return evaluate(r, r.vectors.data(), h.gradient.data());
        }
        remember_step(r, h, compliance);
        std::swap(r.vectors, h.next_vectors), std::swap(h.gradient, h.next_gradient);
        r.work += (8 * h.known + 20) * r.size;
    }
}
