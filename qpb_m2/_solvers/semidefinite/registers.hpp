// A `Vector` in registers. instruction_sets.hpp includes this once for each set, after its `Pack`.

inline constexpr i32 LANES = sizeof(Pack) / sizeof(float), PACKS = RANK / LANES;

struct Held {
    Pack packs[PACKS];

    Held() {
        for (Pack& pack : packs) pack = spread(0);
    }
    Held(const Vector& v) {
        for (i32 p = 0; p < PACKS; ++p) packs[p] = load(v.x + p * LANES);
    }
    void store_in(Vector& v) const {
        for (i32 p = 0; p < PACKS; ++p) store(v.x + p * LANES, packs[p]);
    }
    // This plus factor * other.
    Held plus(float factor, const Held& other) const {
        Held sum;
        for (i32 p = 0; p < PACKS; ++p) sum.packs[p] = multiply_add(spread(factor), other.packs[p], packs[p]);
        return sum;
    }
    Held times(float factor) const {
        Held product;
        for (i32 p = 0; p < PACKS; ++p) product.packs[p] = spread(factor) * packs[p];
        return product;
    }
};

// A dot product before its lanes are added up.
inline Pack products(const Held& a, const Held& b) {
    Pack sum = a.packs[0] * b.packs[0];
    for (i32 p = 1; p < PACKS; ++p) sum = multiply_add(a.packs[p], b.packs[p], sum);
    return sum;
}

inline float dot(const Held& a, const Held& b) { return total(products(a, b)); }

inline void add(Vector& sum, float factor, const Held& v) { Held(sum).plus(factor, v).store_in(sum); }

inline float sign_of(i32 member) {
    static constexpr float SIGNS[] = {1, -1};
    return SIGNS[member & 1];
}

inline auto& vector_of(auto* vectors, i32 member) { return vectors[std::uint32_t(member) / 2]; }
