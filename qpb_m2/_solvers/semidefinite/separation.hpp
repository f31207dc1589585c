// Finds violated cuts. Included once for each instruction set.

inline void fill_gram(Relaxation& r, Gram& gram) {
    vector<float> transposed(RANK * gram.width);
    for (i32 i = 0; i < r.size; ++i)
        for (i32 k = 0; k < RANK; ++k) transposed[k * gram.width + i] = r.vectors[i].x[k];
    constexpr i32 ROWS = 8;  // at once, so that no sum waits for its last addition
    for (i32 top = 0; top < r.size; top += ROWS) {
        const float* rows[ROWS];
        for (i32 i = 0; i < ROWS; ++i) rows[i] = r.vectors[std::min(top + i, r.size - 1)].x;
        for (i32 j = 0; j < gram.width; j += LANES) {
            Pack sums[ROWS];
            for (Pack& sum : sums) sum = spread(0);
            for (i32 k = 0; k < RANK; ++k)
                for (i32 i = 0; i < ROWS; ++i)
                    sums[i] =
                        multiply_add(spread(rows[i][k]), load(&transposed[k * gram.width + j]), sums[i]);
            for (i32 i = 0; i < ROWS; ++i) store(gram[top + i] + j, sums[i]);
        }
    }
    r.work += r.size * gram.width;
}

// A cut that is violated by less is not worth its place.
inline constexpr float LEAST_VIOLATION = 0.04f;

// A size with a spin in its lowest bits. One integer maximum then finds both, and the compiler vectorises it.
inline constexpr i32 SPIN_BITS = MAX_SPINS - 1;
inline i32 tagged(float size, i32 spin) { return (std::bit_cast<i32>(size) & ~SPIN_BITS) | spin; }
inline float size_in(i32 tag) { return std::bit_cast<float>(tag & ~SPIN_BITS); }

// For each pair of spins, its most violated triangle with an earlier one.
inline vector<Violated<3>> violated_triangles(Relaxation& r, const Gram& gram) {
    vector<Violated<3>> found;
    for (i32 i = 2; i < r.size; ++i)
        for (i32 j = 1; j < i; ++j) {
            const float *a = gram[i], *b = gram[j], both = a[j];
            i32 best = 0;
            for (i32 block = 0; block < j; block += Gram::PADDING)
                for (i32 k = block; k < block + Gram::PADDING; ++k) {
                    const float same = std::abs(a[k] + b[k]) - both, opposite = std::abs(a[k] - b[k]) + both;
                    best = std::max(best, std::max(tagged(same, k), tagged(opposite, k)));
                }
            r.work += j / 4 + 10;
            const i32 k = best & SPIN_BITS;
            if (k >= r.size || !(size_in(best) > 1 + LEAST_VIOLATION)) continue;
            const bool is_opposite = std::abs(a[k] - b[k]) + both > std::abs(a[k] + b[k]) - both;
            const bool is_along = (is_opposite ? a[k] - b[k] : a[k] + b[k]) > 0;
            found.push_back({2 * (size_in(best) - 1),
                             {with_sign(i, false), with_sign(j, is_opposite), with_sign(k, is_along)}});
        }
    return found;
}

// Signed spins whose vectors are to add up to a short one.
class Sum {
  public:
    explicit Sum(const Gram& gram) : gram_(gram), products_(gram.width), is_free_(gram.width) {}

    float length_squared = 0;

    void clear() {
        length_squared = 0;
        for (i32 j = 0; j < gram_.width; ++j) products_[j] = 0, is_free_[j] = j < gram_.size ? INT32_MAX : 0;
    }
    void add(i32 member) { shift(member), is_free_[index_of(member)] = 0; }
    void remove(i32 member) { shift(member ^ 1), is_free_[index_of(member)] = INT32_MAX; }

    // The member that would shorten the sum the most.
    i32 best_member() const {
        i32 best = 0;
        for (i32 j = 0; j < gram_.width; ++j) best = std::max(best, tagged(products_[j], j) & is_free_[j]);
        return with_sign(best & SPIN_BITS, products_[best & SPIN_BITS] > 0);
    }

  private:
    void shift(i32 member) {
        const float sign = sign_of(member), *row = gram_[index_of(member)];
        length_squared += 1 + 2 * sign * products_[index_of(member)];
        for (i32 j = 0; j < gram_.width; j += LANES)
            store(&products_[j], multiply_add(spread(sign), load(row + j), load(&products_[j])));
    }

    const Gram& gram_;
    vector<float> products_;  // of the sum with each spin's vector
    vector<i32> is_free_;     // as a mask, which also drops a float's sign
};

// Fills some of the cuts that bind up to five members, and exchanges one member at a time while that helps.
template <i32 SEED>
void grow_pentagons(Relaxation& r, const Gram& gram, const vector<Cut<SEED>>& seeds, i32 tries,
                    Random& random, vector<Violated<5>>& found) {
    constexpr i32 SIZE = 5, EXCHANGES = 7;  // a further one is rarely of use
    if (r.size < SIZE) return;
    Sum sum(gram);
    for (i32 tried = 0; tried < std::min(tries, 2 * count(seeds)); ++tried) {
        std::array<i32, SIZE> members;
        const auto& seed = seeds[random() % seeds.size()].members;
        sum.clear();
        for (i32 k = 0; k < SIZE; ++k) sum.add(members[k] = k < SEED ? seed[k] : sum.best_member());
        for (i32 k = random() % SEED, kept = 0, left = EXCHANGES; kept < SIZE && left;
             k = (k + 1) % SIZE, --left) {
            const i32 old = members[k];
            sum.remove(old);
            sum.add(members[k] = sum.best_member());
            kept = members[k] == old ? kept + 1 : 1;
            r.work += gram.width / 3 + 12;
        }
        if (sum.length_squared < 1 - LEAST_VIOLATION) found.push_back({1 - sum.length_squared, members});
    }
}

inline void separate(Relaxation& r, const Gram& gram, Random& random) {
    // For each spin. Most new triangles are slack after one round, and still they pay.
    constexpr i32 NEW_TRIANGLES = 20, NEW_PENTAGONS = 3, SEEDS = 2;
    const i32 n = r.size;
    vector<Violated<3>> triangles = violated_triangles(r, gram);
    vector<Violated<5>> pentagons;
    grow_pentagons<3>(r, gram, r.triangles, SEEDS * n, random, pentagons);
    grow_pentagons<5>(r, gram, r.pentagons, SEEDS * n, random, pentagons);
    r.work += 40 * (count(triangles) + count(pentagons));
    add_most_violated<3>(r.triangles, triangles, NEW_TRIANGLES * n);
    add_most_violated<5>(r.pentagons, pentagons, NEW_PENTAGONS * n);
}
