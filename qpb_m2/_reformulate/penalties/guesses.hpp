// Guesses at a square from one coupling (u, v) and what surrounds it.
//
// A penalty w (a.x - b)^2 leaves the couplings q[i][j] = c a[i] a[j], where c = 2 w is its curvature. With
// a[u] = 1, every other member j gives the same c = q[u][v] q[u][j] / q[v][j], and then a[j] = q[u][j] / c.
// Other terms disturb some of these pairs, so a few members that agree, the probes, vote on all the others.
#pragma once

#include <optional>

#include "_reformulate/penalties/residual.hpp"

namespace qpb {

struct Guess {
    vector<Member> row;
    double curvature = 0;
    bool is_private = false;  // some members have no coupling outside it, as a slack's bits
    double tolerance = 0;     // for a row under other couplings: the share by which a pair may be off
};

class Pivot {
  public:
    // `around` holds u's neighbours, and v is one of them.
    Pivot(Residual& graph, i32 u, const vector<Member>& around, Member v)
        : graph_(graph), u_(u), v_(v), around_(around), to_v_(around.size()) {
        Residual::Marked(graph, around).among(v.column, [&](i32 k, double value) { to_v_[k] = value; });
    }

    // The row of all u's neighbours, if u and v have the same ones in one proportion.
    std::optional<Guess> twins() {
        if (graph_.degree(v_.column) != count(around_) || count(around_) < 2) return {};
        const double curvature = curvature_at(around_[0].column == v_.column ? 1 : 0);
        if (!(curvature > 0) || count(agreeing(curvature)) + 1 < count(around_)) return {};
        return whole_neighbourhood(graph_, u_, around_, curvature);
    }

    static Guess whole_neighbourhood(Residual& graph, i32 u, const vector<Member>& around, double curvature) {
        Guess guess{{{u, 1}}, curvature, true};
        for (const auto [j, value] : around) guess.row.push_back({j, value / curvature});
        graph.spend(around.size());
        return guess;
    }

    // The row of any coefficients that most common neighbours agree on.
    std::optional<Guess> weighted() {
        const double curvature = commonest_curvature();
        if (!(curvature > 0)) return {};
        auto fits = [&](Member i, Member j) {
            return graph_.same(graph_.at(i.column, j.column), curvature * i.value * j.value, i.column,
                               j.column);
        };
        const auto probes = probes_among({v_.column, v_.value / curvature}, agreeing(curvature), fits);
        return elected(probes, curvature, [&](View<double> said, i32 j) {
            for (double value : said.first((said.size() + 1) / 2)) {
                auto agrees = [&](double other) {
                    return graph_.same(curvature * other, curvature * value, u_, j);
                };
                if (value != 0 && 2 * std::ranges::count_if(said, agrees) > count(said)) return value;
            }
            return 0.0;
        });
    }

    // The row of +1 and -1 that is as strong as the pivot. Its other pairs may be stronger, in further rows.
    std::optional<Guess> layer() { return layer_within(0); }

    std::optional<Guess> layer_within(double tolerance) {
        const double curvature = std::abs(v_.value), least = 1 - tolerance - graph_.relative_error();
        const Member v{v_.column, v_.value / curvature};
        vector<Member> candidates;
        for (i32 k = 0; k < count(around_); ++k) {
            const double sign = around_[k].value > 0 ? 1 : -1;
            if (std::min(sign * around_[k].value, sign * v.value * to_v_[k]) >= least * curvature)
                candidates.push_back({around_[k].column, sign});
        }
        if (candidates.empty()) return {};
        auto covers = [&](Member i, Member j) {
            return graph_.at(i.column, j.column) * i.value * j.value >= least * curvature;
        };
        Guess guess = elected(probes_among(v, candidates, covers), curvature, [&](View<double> said, i32) {
            for (double sign : {1.0, -1.0})
                if (3 * std::ranges::count_if(said, [&](double value) { return sign * value >= least; }) >=
                    2 * count(said))
                    return sign;
            return 0.0;
        });
        guess.tolerance = tolerance;
        return guess;
    }

  private:
    static constexpr i32 SAMPLE = 128;  // enough to find a curvature that a twentieth of the neighbours share
    static constexpr i32 HEARING = 20;  // candidates for the probes, which are compared pair by pair
    static constexpr i32 PROBES = 9;    // so that a majority by chance is rare

    Residual& graph_;
    const i32 u_;
    const Member v_;
    const vector<Member>& around_;
    vector<double> to_v_;  // by neighbour of u

    double curvature_at(i32 k) const { return to_v_[k] == 0 ? 0 : v_.value * (around_[k].value / to_v_[k]); }

    vector<Member> agreeing(double curvature) {
        vector<Member> found;
        for (i32 k = 0; k < count(around_); ++k) {
            const auto [j, value] = around_[k];
            if (to_v_[k] != 0 && graph_.same(to_v_[k], v_.value * (value / curvature), v_.column, j))
                found.push_back({j, value / curvature});
        }
        graph_.spend(around_.size());
        return found;
    }

    double commonest_curvature() {
        vector<double> seen;
        for (i32 k = 0; k < count(around_); ++k)
            if (const double curvature = curvature_at(k); curvature > 0 && curvature < INF)
                seen.push_back(curvature);
        thin_out(seen, SAMPLE);
        std::ranges::sort(seen);
        graph_.spend(around_.size() + 8 * seen.size());
        double best = 0;
        for (i32 begin = 0, end = 0, most = 0; begin < count(seen); begin = end) {
            while (end < count(seen) && seen[end] <= seen[begin] * (1 + 4 * graph_.relative_error())) ++end;
            if (end - begin > most) most = end - begin, best = seen[(begin + end) / 2];
        }
        return best;
    }

    template <class T>
    static void thin_out(vector<T>& items, i32 most) {
        if (count(items) <= most) return;
        for (i32 k = 0; k < most; ++k) items[k] = items[i64(k) * items.size() / most];
        items.resize(most);
    }

    // u, v, and the best connected candidates that all fit each other.
    template <class Fits>
    vector<Member> probes_among(Member v, vector<Member> candidates, Fits fits) {
        thin_out(candidates, HEARING);
        vector<std::uint32_t> friends(candidates.size());
        for (i32 a = 0; a < count(candidates); ++a)
            for (i32 b = 0; b < a; ++b)
                if (fits(candidates[a], candidates[b])) friends[a] |= 1u << b, friends[b] |= 1u << a;
        vector<Member> probes{{u_, 1}, v};
        for (std::uint32_t open = (1u << candidates.size()) - 1; open && count(probes) < PROBES;) {
            i32 best = std::countr_zero(open);
            for (i32 a = best; a < count(candidates); ++a)
                if ((open >> a & 1) && std::popcount(friends[a] & open) > std::popcount(friends[best] & open))
                    best = a;
            probes.push_back(candidates[best]);
            open &= friends[best];
        }
        return probes;
    }

    // Each probe says what a column's coefficient would be. `verdict` makes one of that, or 0 for an
    // outsider.
    template <class Verdict>
    Guess elected(const vector<Member>& probes, double curvature, Verdict verdict) {
        vector<Member> others = around_;
        if (graph_.degree(v_.column) <= 4 * count(around_)) {  // u's coupling to a member may have cancelled
            const auto beside = graph_.neighbours(v_.column);
            others.clear();
            std::ranges::set_union(around_, beside, std::back_inserter(others), {}, &Member::column,
                                   &Member::column);
        }
        std::erase_if(others,
                      [&](Member j) { return std::ranges::count(probes, j.column, &Member::column) > 0; });
        const size_t voters = probes.size();
        vector<double> said(voters * others.size());
        Residual::Marked marked(graph_, others);
        for (size_t p = 0; p < voters; ++p)
            marked.among(probes[p].column, [&](i32 k, double value) {
                said[k * voters + p] = value / (curvature * probes[p].value);
            });
        Guess guess{probes, curvature};
        for (i32 k = 0; k < count(others); ++k)
            if (const double value =
                    verdict(View<double>(said).subspan(k * voters, voters), others[k].column))
                guess.row.push_back({others[k].column, value});
        graph_.spend(2 * said.size());
        return guess;
    }
};

inline double median(std::span<double> values) {
    std::ranges::nth_element(values, values.begin() + values.size() / 2);
    return values[values.size() / 2];
}

// A row whose pairs all carry a small other term, as a budget over a covariance. Its coefficients are only
// roughly known, so they must be near small integers. Any curvature would be an exact rewriting.
inline std::optional<Guess> rough_guess(Residual& graph, i32 u, vector<Member> around) {
    constexpr i32 PROBES = 9, LONG = 20, MAX_MULTIPLE = 100;
    constexpr double TOLERANCE = 0.2;
    if (count(around) < PROBES) return {};
    vector<Member> probes = around;
    std::ranges::partial_sort(probes, probes.begin() + PROBES, {},
                              [](Member j) { return -std::abs(j.value); });
    vector<double> said(PROBES * around.size());  // a[j] / a[u], as each probe sees it
    {
        Residual::Marked marked(graph, around);
        for (i32 p = 0; p < PROBES; ++p)
            marked.among(probes[p].column,
                         [&](i32 k, double value) { said[k * PROBES + p] = value / probes[p].value; });
    }
    Guess guess{{{u, 1}}, 0, false, TOLERANCE};
    vector<double> to_u;
    double smallest = 1;
    for (i32 k = 0; k < count(around); ++k) {
        const auto votes = std::span(said).subspan(k * PROBES, PROBES);
        const double value = median(votes);
        auto is_near = [&](double vote) { return std::abs(vote - value) < TOLERANCE * std::abs(value); };
        if (std::ranges::count_if(votes, is_near) < PROBES - 2) continue;
        guess.row.push_back({around[k].column, value}), to_u.push_back(around[k].value);
        smallest = std::min(smallest, std::abs(value));
    }
    graph.spend(8 * said.size());
    if (count(guess.row) <= PROBES) return {};

    // Among a hundred tries, a short row would be near whole numbers by chance.
    const i32 tries = count(guess.row) < LONG ? 1 : MAX_MULTIPLE;
    for (i32 multiple = 1; multiple <= tries; ++multiple) {
        double factor = multiple / smallest, whole = 0, given = 0;
        for (Member j : guess.row) whole += std::abs(std::rint(j.value * factor)), given += std::abs(j.value);
        factor = whole / given;  // the smallest alone is too rough a measure
        graph.spend(2 * guess.row.size());
        auto is_whole = [&](Member j) {
            return std::abs(j.value * factor - std::rint(j.value * factor)) < TOLERANCE;
        };
        if (!std::ranges::all_of(guess.row, is_whole)) continue;
        for (Member& j : guess.row) j.value = std::rint(j.value * factor);
        for (i32 k = 0; k < count(to_u); ++k) to_u[k] /= guess.row[0].value * guess.row[k + 1].value;
        guess.curvature = median(to_u);
        return guess.curvature > 0 && guess.curvature < INF ? std::optional(guess) : std::nullopt;
    }
    return {};
}

}  // namespace qpb
