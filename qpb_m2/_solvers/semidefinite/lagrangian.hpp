// The augmented Lagrangian of a relaxation, and its gradient. Included once for each instruction set.
//
// Each part returns its value, sets its trial multipliers, and adds half of its gradient to `g`.

inline Held combination(View<Entry> entries, const Vector* v) {
    Held even, odd;  // two sums, so that neither waits for its last addition
    size_t at = 0;
    for (; at + 1 < entries.size(); at += 2) {
        even = even.plus(entries[at].value, v[entries[at].spin]);
        odd = odd.plus(entries[at + 1].value, v[entries[at + 1].spin]);
    }
    if (at < entries.size()) even = even.plus(entries[at].value, v[entries[at].spin]);
    return even.plus(1, odd);
}

inline double cost_part(Relaxation& r, const Vector* v, Vector* g) {
    double value = 0;
    for (i32 i = 0; i < r.size; ++i) {
        const Held pull = combination(r.costs[i], v);
        pull.store_in(g[i]);
        value += dot(pull, v[i]);
    }
    r.work += count(r.costs.items);
    return value;
}

template <i32 SIZE>
double cut_part(Relaxation& r, vector<Cut<SIZE>>& cuts, const Vector* v, Vector* g) {
    const float penalty = r.penalty;
    double value = 0;
    for (Cut<SIZE>& cut : cuts) {
        const auto members = cut.members;
        Held sum = vector_of(v, members[0]);
        for (i32 k = 1; k < SIZE; ++k) sum = sum.plus(sign_of(members[k]), vector_of(v, members[k]));
        const float trial = cut.trial = std::max(0.f, cut.multiplier - penalty * (dot(sum, sum) - 1));
        value += (trial - cut.multiplier) * (trial + cut.multiplier);
        if (trial == 0) continue;
        sum = sum.times(-trial);
        for (i32 k = 0; k < SIZE; ++k) add(vector_of(g, members[k]), sign_of(members[k]), sum);
    }
    r.work += 3 * SIZE * count(cuts);
    return value / (2 * penalty);
}

inline double equality_part(Relaxation& r, Equality& row, const Vector* v, Vector* g) {
    const float penalty = row.penalty, kept = 1 / (1 + penalty / (2 * row.quadratic));
    const Held sum = combination(row.entries, v);
    Held(row.multiplier).plus(penalty, sum).store_in(row.trial);
    // The linear price takes what it can of the first coordinate, and the quadratic one shrinks the rest.
    const float linear = std::clamp(row.trial.x[0], -row.linear, row.linear);
    row.trial.x[0] -= linear;
    const Held rest = Held(row.trial).times(kept);
    rest.store_in(row.trial);
    row.trial.x[0] += linear;

    const Held trial = row.trial, change = trial.plus(-1, row.multiplier);
    for (auto [spin, a] : row.entries) add(g[spin], a / 2, trial);
    add(g[0], linear / 2, sum);  // the check takes the linear price as a product with spin 0
    r.work += 3 * count(row.entries);
    return dot(trial, sum) - dot(rest, rest) / (4 * row.quadratic) - dot(change, change) / (2 * penalty);
}

inline double inequality_part(Relaxation& r, Inequality& row, const Vector* v, Vector* g) {
    const float penalty = r.penalty * INEQUALITY_PENALTY / r.size;
    const Held sum = combination(row.entries, v);
    const float level = dot(sum, v[0]);
    Held factor;
    double value = 0;
    float on_first = 0;
    for (i32 j = 0; j < r.size; ++j) {
        const float product = dot(sum, v[j]);
        for (i32 member : {2 * j, 2 * j + 1}) {
            const float old = row.multipliers[member], slack = level + sign_of(member) * product;
            const float trial = row.trials[member] = std::max(0.f, old - penalty * slack);
            value += (trial - old) * (trial + old), on_first += trial;
        }
        if (const float weight = row.trials[2 * j] - row.trials[2 * j + 1]; weight != 0) {
            factor = factor.plus(weight, v[j]);
            add(g[j], -weight / 2, sum);
        }
    }
    factor = factor.plus(on_first, v[0]);
    add(g[0], -on_first / 2, sum);
    for (auto [spin, a] : row.entries) add(g[spin], -a / 2, factor);
    r.work += 3 * count(row.entries) + 6 * r.size;
    return value / (2 * penalty);
}

// The constraint is |sum|^2 <= (size - 2)^2, divided by the size.
inline double exclusion_part(Relaxation& r, Exclusion& away, const Vector* v, Vector* g) {
    if (away.point.empty()) return 0;
    const float penalty = r.penalty * EXCLUSION_PENALTY, size = r.size;
    const Held sum = combination(away.point, v);
    const float excess = (dot(sum, sum) - (size - 2) * (size - 2)) / size;
    away.trial = std::max(0.f, away.multiplier + penalty * excess);
    for (auto [spin, sign] : away.point) add(g[spin], sign * away.trial / size, sum);
    r.work += 3 * r.size;
    return (away.trial - away.multiplier) * (away.trial + away.multiplier) / (2 * penalty);
}

// Sets the relaxation's value and `y`, and `g` to half of the gradient along the spheres.
inline void evaluate(Relaxation& r, const Vector* v, Vector* g) {
    r.value = cost_part(r, v, g);
    r.value += cut_part<3>(r, r.triangles, v, g);
    r.value += cut_part<5>(r, r.pentagons, v, g);
    r.value += exclusion_part(r, r.exclusion, v, g);
    for (Equality& row : r.equalities) r.value += equality_part(r, row, v, g);
    for (Inequality& row : r.inequalities) r.value += inequality_part(r, row, v, g);
    for (i32 i = 0; i < r.size; ++i) add(g[i], -(r.y[i] = dot(g[i], v[i])), v[i]);
    g[0] = Vector();
}
