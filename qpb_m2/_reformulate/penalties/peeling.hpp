// Peels squares off the couplings, those with the strongest evidence first.
//
// Nothing here has to be right: subtract.hpp works out afresh what the squares leave. A guess that is taken
// costs about the couplings of its members, and failed guesses have a budget, so the time is near-linear.
#pragma once

#include <tuple>

#include "_core/native/precise.hpp"
#include "_reformulate/penalties/units.hpp"

namespace qpb {

struct PeelingInput {
    Couplings couplings;
    View<double> diagonal;  // of the columns that are not 0/1
    double roundoff = 0, grid = 0;
    bool is_strict = false;  // whether every pair of a row must have its coupling, at least
};

struct FoundSquares {
    Groups<i32> columns;
    vector<double> values, curvature;
};

class Peeling {
  public:
    Peeling(const PeelingInput& in, Watch& watch)
        : in_(in),
          graph_(in.couplings, in.roundoff, watch),
          diagonal_(in.diagonal.begin(), in.diagonal.end()),
          failed_(in.couplings.size()) {
        budget_ = graph_.work() + std::min(PER_ENTRY * graph_.entries(), MOST + 2 * graph_.entries()) + LEAST;
    }

    // A slack's bits give their row away whatever lies over it, so after any progress they go first again.
    FoundSquares run() {
        size_t kind = 0;
        while (kind < std::size(GUESSES) && graph_.work() < budget_) kind = sweep(kind) ? 0 : kind + 1;
        return std::move(found_);
    }

  private:
    // Steps of work that may fail. A model without rows then costs a fraction of one annealing read.
    static constexpr i64 PER_ENTRY = 60, LEAST = 200'000, MOST = 20'000'000;
    static constexpr i64 EARNED = 4;  // times the work of a guess that was taken
    static constexpr i32 PIVOTS = 4;
    static constexpr i32 LONG_ROW = 16;        // chance makes no clique so large
    static constexpr i32 MANY_MAGNITUDES = 3;  // with fewer, overlapping cliques fit most of a row by chance
    static constexpr double MAX_IN_TRIANGLE = 1024;  // with larger coefficients every triangle is a row
    static constexpr double SHARE = 1.0 / 8;  // of a member's couplings, that a shorter row must explain

    struct Score {
        i64 fits = 0, pairs = 0;  // each pair counts twice
        i64 created = 0;          // the pairs that have no coupling, or clearly less than the square takes
        double before = 0, after = 0;  // the pairs' total magnitude
        double most_share = 0, least_share = 1;
        double curvature = 0;  // the mean of the pairs that fit
        vector<i32> missing;   // by member: its pairs without a coupling

        i64 gain() const { return fits - created; }
        bool fits_nearly() const { return 10 * fits >= 9 * pairs; }
    };

    const PeelingInput& in_;
    Residual graph_;
    vector<double> diagonal_;
    vector<u8>
        failed_;  // by column: a bit for each kind of guess that failed since its couplings last changed
    FoundSquares found_;
    i64 budget_ = 0, explained_ = 0;

    // Tries one kind of guess on each column, for as long as it pays there. Whether it found any square.
    bool sweep(size_t kind) {
        const size_t before = found_.curvature.size();
        const i64 reserve = (budget_ - graph_.work()) / 2;  // so that the later kinds get their turn
        for (const auto& [u, mass] : untried(kind))
            while (graph_.work() < budget_ - reserve && is_untried(u, kind) && !has_lost_its_rank(u, mass))
                guess_at(u, kind);
        return found_.curvature.size() > before;
    }

    // A guess that is taken earns more budget.
    void guess_at(i32 u, size_t kind) {
        const i64 started = graph_.work();
        if ((this->*GUESSES[kind])(u))
            budget_ += EARNED * std::min(graph_.work() - started, PER_ENTRY * explained_ + LEAST);
        else
            failed_[u] |= 1 << kind;
    }

    bool is_untried(i32 u, size_t kind) const { return graph_.degree(u) > 0 && !(failed_[u] >> kind & 1); }

    // A slack's bits have few couplings, and a penalty's members have strong ones.
    vector<std::pair<i32, double>> untried(size_t kind) {
        const bool fewest_first = GUESSES[kind] == &Peeling::by_twins;
        vector<std::pair<double, i32>> ranked;
        for (i32 u = 0; u < graph_.size(); ++u)
            if (is_untried(u, kind))
                ranked.emplace_back(fewest_first ? graph_.degree(u) : -graph_.mass(u) / graph_.degree(u), u);
        std::ranges::sort(ranked);
        graph_.spend(graph_.size() + 8 * ranked.size());
        vector<std::pair<i32, double>> order;
        for (const auto& [_, u] : ranked) order.emplace_back(u, graph_.mass(u));
        return order;
    }

    // A guess among many neighbours is dear, so a column whose rows may all be gone waits for the next
    // ranking.
    bool has_lost_its_rank(i32 u, double mass) const {
        constexpr i32 MANY = 256;
        constexpr double KEPT = 0.85;
        return graph_.degree(u) > MANY && graph_.mass(u) < KEPT * mass;
    }

    bool by_twins(i32 u) {
        if (graph_.degree(u) < 3) return false;
        const auto around = graph_.neighbours(u);
        i32 tries = 0;
        for (Member v : around) {
            if (graph_.degree(v.column) != graph_.degree(u)) continue;
            if (auto guess = Pivot(graph_, u, around, v).twins(); guess && take_private(*guess)) return true;
            if (++tries == PIVOTS) break;
        }
        return false;
    }

    bool take_private(Guess& guess) {
        const Score score = scored(guess);
        return score.after < score.before && 16 * score.created <= score.pairs && take(guess, score);
    }

    bool by_vote(i32 u) {
        if (graph_.degree(u) < 3) return false;
        const auto around = graph_.neighbours(u);
        std::optional<Guess> best;
        Score best_score;
        for (Member v : pivots_among(around)) {
            Pivot pivot(graph_, u, around, v);
            for (auto kind : {&Pivot::weighted, &Pivot::layer}) {
                auto guess = (pivot.*kind)();
                if (!guess || count(guess->row) < 4 || !is_promising(*guess)) continue;
                Score score = pruned(*guess);
                if (!is_convincing(*guess, score) || (best && !is_better(*guess, score, *best, best_score)))
                    continue;
                if (score.fits == score.pairs && count(guess->row) >= LONG_ROW) return take(*guess, score);
                best = std::move(guess), best_score = std::move(score);
            }
        }
        return best && take(*best, best_score);
    }

    static bool is_uniform(const Guess& guess) {
        return std::ranges::all_of(guess.row, [](Member j) { return std::abs(j.value) == 1; });
    }

    static i32 magnitudes(const Guess& guess) {
        vector<double> sizes;
        for (Member j : guess.row) sizes.push_back(float(std::abs(j.value)));
        std::ranges::sort(sizes);
        return i32(std::unique(sizes.begin(), sizes.end()) - sizes.begin());
    }

    // Nested rows of +1 and -1 can pass for most of one weighted row, whose relaxation is far weaker.
    static bool is_better(const Guess& guess, const Score& score, const Guess& rival, const Score& rivals) {
        if (is_uniform(guess) != is_uniform(rival)) {
            const auto& [plain, weighted] =
                is_uniform(guess) ? std::tie(guess, rival) : std::tie(rival, guess);
            const bool is_sure = (is_uniform(guess) ? rivals : score).fits_nearly();
            if (plain.row.size() >= weighted.row.size() + is_sure) return is_uniform(guess);
        }
        return score.gain() > rivals.gain();
    }

    // The strongest coupling, the weakest, that to the least coupled neighbour, and one at random.
    vector<Member> pivots_among(const vector<Member>& around) {
        auto size = [](Member j) { return std::abs(j.value); };
        const size_t turn = graph_.work() % around.size();
        vector<Member> chosen, turned(around.size());
        std::ranges::rotate_copy(around, around.begin() + turn, turned.begin());
        for (Member v : {std::ranges::max(turned, {}, size), std::ranges::min(turned, {}, size),
                         std::ranges::min(turned, {}, [&](Member j) { return graph_.degree(j.column); }),
                         turned[turned.size() / 3], turned[2 * turned.size() / 3]})
            if (std::ranges::count(chosen, v.column, &Member::column) == 0) chosen.push_back(v);
        graph_.spend(4 * around.size());
        return chosen;
    }

    // Scoring a long row reads all its pairs, so a few of its members are tried first.
    bool is_promising(const Guess& guess) {
        if (count(guess.row) < 4 * LONG_ROW) return true;
        Guess part{{}, guess.curvature, false, guess.tolerance};
        for (i32 k = 1; k <= LONG_ROW; ++k)
            part.row.push_back(guess.row[k * guess.row.size() / LONG_ROW - 1]);
        const Score score = scored(part);
        return 8 * score.fits >= score.pairs;
    }

    bool is_convincing(const Guess& guess, const Score& score) const {
        const i64 size = count(guess.row);
        const bool is_doubtful = !is_uniform(guess) && !score.fits_nearly();
        if (score.created > 0 && (in_.is_strict || (is_doubtful && size < LONG_ROW))) return false;
        if (is_doubtful && magnitudes(guess) < MANY_MAGNITUDES) return false;
        // Free coefficients make as many pairs fit by themselves, and a symmetric cost a few more.
        i64 needed = size;
        if (!is_uniform(guess)) needed = size < LONG_ROW ? std::max(size + 2, score.pairs / 3) : 3 * size;
        if (size < 4 || score.fits < 2 * needed || 2 * score.created > score.fits ||
            score.after >= score.before)
            return false;
        return score.most_share >= SHARE || (size >= LONG_ROW && score.fits_nearly());
    }

    // The square of an integer column tells the curvature, if the column is in one row only.
    bool by_diagonal(i32 u) {
        if (!(diagonal_[u] > 0)) return false;
        Guess guess = Pivot::whole_neighbourhood(graph_, u, graph_.neighbours(u), 2 * diagonal_[u]);
        for (const auto [j, value] : guess.row)
            if (in_.diagonal[j] != 0 &&
                guess.curvature / 2 * value * value > diagonal_[j] * (1 + graph_.relative_error()))
                return false;
        const Score score = scored(guess);
        return score.created == 0 && score.after < score.before && take(guess, score);
    }

    // Any triangle with a positive product is a square, so it needs a private member or to stand out.
    bool by_triangle(i32 u) {
        const auto around = graph_.neighbours(u);
        const Member v = std::ranges::max(around, {}, [](Member j) { return std::abs(j.value); });
        Pivot pivot(graph_, u, around, v);
        for (auto kind : {&Pivot::weighted, &Pivot::layer}) {
            auto guess = (pivot.*kind)();
            if (!guess || count(guess->row) != 3) continue;
            const Score score = scored(*guess);
            const bool is_private = count(around) == 2 && (score.fits == 6 || is_uniform(*guess));
            if (is_private || (is_uniform(*guess) && score.fits == 6 && score.least_share >= 2 * SHARE))
                if (take(*guess, score)) return true;
        }
        return false;
    }

    // A short row that far outweighs the other terms on its pairs.
    bool by_strength(i32 u) {
        constexpr double TOLERANCE = 0.1;
        const auto around = graph_.neighbours(u);
        const Member v = std::ranges::max(around, {}, [](Member j) { return std::abs(j.value); });
        auto guess = Pivot(graph_, u, around, v).layer_within(TOLERANCE);
        if (!guess || count(guess->row) < 3) return false;
        const Score score = scored(*guess);
        return score.fits == score.pairs && score.least_share >= 1.0 / 3 && take(*guess, score);
    }

    bool by_rough_fit(i32 u) {
        auto guess = rough_guess(graph_, u, graph_.neighbours(u));
        if (!guess || !is_promising(*guess)) return false;
        const Score score = scored(*guess);
        return score.fits_nearly() && score.most_share >= SHARE && take(*guess, score);
    }

    // The strongest evidence first.
    static constexpr bool (Peeling::* GUESSES[])(i32) = {&Peeling::by_twins,    &Peeling::by_vote,
                                                         &Peeling::by_diagonal, &Peeling::by_triangle,
                                                         &Peeling::by_strength, &Peeling::by_rough_fit};

    Score scored(const Guess& guess) {
        const auto& row = guess.row;
        Score score;
        score.pairs = i64(row.size()) * (row.size() - 1);
        double size = 0, excess = 0, fitted = 0;
        for (Member j : row) size += std::abs(j.value);
        Residual::Marked marked(graph_, row);
        for (const auto [i, own] : row) {
            i32 present = 0;
            double explained = 0, expected = 0;
            marked.among(i, [&, i = i, own = own](i32 k, double value) {
                const double part = guess.curvature * (own * row[k].value), rest = std::abs(value - part);
                present += value != 0, expected += std::abs(part);
                score.before += std::abs(value), score.after += rest;
                if (!graph_.same(value, part, i, row[k].column) && rest >= guess.tolerance * std::abs(part)) {
                    score.created += !guess.is_private && value != 0 && value / part < 0.8;
                    return;
                }
                ++score.fits, explained += std::abs(part), excess += part > 0 ? value - part : part - value;
            });
            score.after += guess.curvature * std::abs(own) * (size - std::abs(own)) - expected;
            score.missing.push_back(count(row) - 1 - present), score.created += score.missing.back();
            const double share = explained > 0 ? explained / graph_.mass(i) : 0;
            score.most_share = std::max(score.most_share, share),
            score.least_share = std::min(score.least_share, share);
            fitted += explained;
        }
        score.curvature = guess.curvature + (fitted > 0 ? guess.curvature * (excess / fitted) : 0);
        return score;
    }

    // Drops the members that lack a coupling with over a quarter of the others, the worst first.
    Score pruned(Guess& guess) {
        constexpr int ROUNDS = 4;
        Score score = scored(guess);
        vector<Member> dropped;
        for (int round = 0; round < ROUNDS; ++round) {
            const i32 size = count(guess.row), worst = std::ranges::max(score.missing);
            const i32 allowed = in_.is_strict ? 0 : size / 4;
            if (worst <= allowed) break;
            vector<Member> kept;
            for (i32 k = 0; k < size; ++k)
                (score.missing[k] <= std::max(allowed, 3 * worst / 4) ? kept : dropped)
                    .push_back(guess.row[k]);
            if (count(kept) < 3) return {};
            guess.row = std::move(kept), score = scored(guess);
        }
        // A true member may have gone for its lack of couplings with the strangers.
        const size_t before = guess.row.size();
        for (Member j : dropped) {
            auto is_covered = [&](Member k) {
                return graph_.at(j.column, k.column) / (guess.curvature * j.value * k.value) >=
                       1 - graph_.relative_error();
            };
            if (std::ranges::all_of(guess.row, is_covered)) guess.row.push_back(j);
        }
        return guess.row.size() > before ? scored(guess) : score;
    }

    bool take(Guess& guess, const Score& score) {
        if (!(guess.curvature < INF) ||
            std::ranges::any_of(guess.row, [](Member j) { return !std::isnormal(j.value); }))
            return false;
        if (in_.roundoff == 0) {
            if (!scale_exactly(guess, in_.grid)) return false;
        } else if (guess.tolerance == 0) {
            guess.curvature = score.curvature;
            scale_if_rational(guess, graph_.relative_error());
        }
        if (!std::isnormal(guess.curvature)) return false;
        auto is_plain = [](Member j) {
            return j.value == std::rint(j.value) && std::abs(j.value) <= MAX_IN_TRIANGLE;
        };
        if (count(guess.row) <= 3 && !std::ranges::all_of(guess.row, is_plain)) return false;
        std::ranges::sort(guess.row, {}, &Member::column);
        graph_.subtract(guess.row, guess.curvature);
        for (const auto [j, value] : guess.row) {
            found_.columns.items.push_back(j), found_.values.push_back(value);
            failed_[j] = 0, diagonal_[j] -= guess.curvature / 2 * value * value;
        }
        found_.columns.close(), found_.curvature.push_back(guess.curvature);
        explained_ = std::max<i64>(score.gain(), 0);
        return true;
    }
};

inline FoundSquares peel_squares(const PeelingInput& in, Watch watch) { return Peeling(in, watch).run(); }

}  // namespace qpb
