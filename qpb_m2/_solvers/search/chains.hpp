// Annealing along the rows. A move changes one column, and then mends the rows that this broke, a column at a
// time. So a one-hot shifts, a permutation swaps, and a full knapsack drops an item for the one that it
// takes.
#pragma once

#include "_solvers/search/common.hpp"
#include "_solvers/search/layouts.hpp"

namespace qpb {

// A row that is outside [lower, upper] by e pays linear * e + quadratic * e^2, for e up to its cap.
// A hard row must hold at any point that is reported, and its linear price is the search's to set.
struct PricedRows {
    Rows rows;
    View<double> lower, upper, linear, quadratic, cap;
    View<u8> is_hard;
};

struct Landscape {
    Couplings couplings;
    View<double> linear, diagonal, lower, upper, start;
    PricedRows priced;
};

template <class Layout>
class ChainSearch : public Searcher {
    using T = typename Layout::Value;

  public:
    ChainSearch(const Layout& layout, const Landscape& in, double scale, std::uint64_t seed)
        : layout_(layout), size_(count(in.linear)), random_(seed), is_moved_(size_) {
        for (i32 j = 0; j < size_; ++j)
            columns_.push_back(
                {in.start[j], in.lower[j], in.upper[j], in.linear[j] * scale, in.diagonal[j] * scale});
        const auto& given = in.priced;
        for (i32 r = 0; r < given.rows.size(); ++r) {
            const double price = given.linear[r] * scale;
            rows_.push_back({0, 0, given.lower[r], given.upper[r], price, given.quadratic[r] * scale,
                             given.cap[r], price, bool(given.is_hard[r])});
        }
        uses_ = Groups<Use>(size_, [&](auto put) {
            for (i32 r = 0; r < given.rows.size(); ++r)
                for (i64 k = given.rows.starts[r]; k < given.rows.starts[r + 1]; ++k)
                    put(given.rows.columns[k], {r, 0, given.rows.values[k]});
        });
        find_crossings();
        levers_.resize(2 * rows_.size());
        for (i32 j = 0; j < size_; ++j)
            for (i64 use = uses_.starts[j]; use < uses_.starts[j + 1]; ++use)
                if (is_switch(j)) {
                    enlist(j, use);
                } else if (in.lower[j] < in.upper[j]) {
                    for (bool up : {false, true}) levers_[2 * uses_.items[use].row + up].push_back({j, use});
                }
    }

    void run(i32 number, i64 work, Effort& effort) override {
        refresh(effort);
        for (int done = 0; done < SETTLING && (number == 0 || rises_.empty()); ++done) {
            const bool is_last = done + 1 == SETTLING || !sweep(0, effort, nullptr);
            if (!is_last) continue;
            for (int more = 0; more < SETTLING && rises_.size() < Cooling::SAMPLE; ++more)
                sweep(0, effort, &rises_);
            keep_small_rises();
            break;
        }
        const Cooling cooling(rises_, number);
        for (const i64 begin = effort.spent(); effort.spent() - begin < work;)
            sweep(cooling.at(double(effort.spent() - begin) / double(work)), effort, nullptr);
        for (int done = 0; done < SETTLING && sweep(0, effort, nullptr);) ++done;
    }

  private:
    static constexpr int SETTLING = 12;          // sweeps of descent
    static constexpr i32 MAX_CHAIN = 6;          // a swap takes 4, and a rotation of three 6
    static constexpr i32 CHOICES = 40;           // of a row's columns, among which the best mends it
    static constexpr size_t MAX_CROSSED = 1024;  // rows, whose table of pairs then takes 4 MB
    static constexpr double MINOR =
        0.25;  // a row that rose by less than this share of the worst is not mended
    static constexpr double RAISE = 1.3, RELAX = 0.97;  // a hard row's price, for a sweep broken and kept

    struct Column {
        double x, lower, upper, linear, diagonal;
    };
    struct Row {
        double level, paid, lower, upper, linear, quadratic, cap, least_price;
        bool is_hard;

        double miss(double at) const { return std::max(std::max(lower - at, at - upper), 0.0); }
        double price(double at) const {
            const double excess = std::min(miss(at), cap);
            return (linear + quadratic * excess) * excess;
        }
    };
    struct Use {
        i32 row, place;  // among the row's levers, for a column of two values
        double value;
    };
    struct Lever {
        i32 column;
        i64 use;
    };
    struct Step {
        i32 column;
        double change;
    };
    struct Touched {
        i32 row;
        double level, paid;  // before the chain
    };

    const Layout& layout_;
    const i32 size_;
    Random random_;
    vector<Column> columns_;
    vector<Row> rows_;
    Groups<Use> uses_;
    vector<vector<Lever>> levers_;  // at 2 * row + 1 the columns that can raise it, and at 2 * row lower it
    vector<i32> crossings_;         // for two rows, a column of two values that is in just these
    vector<T> field_;
    vector<u8> is_moved_;
    vector<Step> chain_;
    vector<Touched> touched_;
    vector<double> rises_;
    double energy_ = 0;
    i32 broken_ = 0;  // hard rows
    i64 work_ = 0;

    bool is_switch(i32 j) const { return columns_[j].upper - columns_[j].lower == 1; }
    double way_of_switch(i32 j) const { return columns_[j].x == columns_[j].lower ? 1 : -1; }
    vector<Lever>& list_of(i32 j, const Use& use) {
        return levers_[2 * use.row + (way_of_switch(j) * use.value > 0)];
    }

    void enlist(i32 j, i64 use) {
        auto& list = list_of(j, uses_.items[use]);
        uses_.items[use].place = count(list), list.push_back({j, use});
    }
    void unlist(i32 j, i64 use) {
        auto& list = list_of(j, uses_.items[use]);
        const i32 place = uses_.items[use].place;
        list[place] = list.back(), uses_.items[list[place].use].place = place, list.pop_back();
    }

    void refresh(Effort& effort) {
        field_.resize(size_), energy_ = 0, broken_ = 0;
        for (i32 j = 0; j < size_; ++j) field_[j] = T(columns_[j].linear);
        for (Row& row : rows_) row.level = 0;
        for (i32 j = 0; j < size_; ++j)
            if (const double x = columns_[j].x; x != 0) {
                energy_ += (field_[j] + columns_[j].diagonal * x) * x;
                for (const Use& use : uses_[j]) rows_[use.row].level += use.value * x;
                effort.spend(layout_.move(j, T(x), field_.data()));
            }
        for (Row& row : rows_)
            energy_ += row.paid = row.price(row.level), broken_ += row.is_hard && row.miss(row.level) > 0;
    }

    void record() {
        if (broken_ == 0) best.offer(energy_, size_, [&](i32 j) { return columns_[j].x; });
    }

    // Returns whether any move gained. With `rises`, collects what the moves that were refused would cost.
    bool sweep(double temperature, Effort& effort, vector<double>* rises) {
        bool gained = false;
        const float* luck = nullptr;
        for (i32 j = 0; j < size_; ++j) {
            if (j % Random::BLOCK == 0) luck = random_.luck();
            const double change = is_switch(j) ? way_of_switch(j) : random_change(j);
            if (change == 0) continue;
            const double threshold = temperature * luck[j % Random::BLOCK],
                         rise = try_chain(j, change, threshold);
            if (rise < threshold) {
                if (rise >= 0) record();
                commit(rise), gained |= rise < 0;
            } else {
                undo();
                if (rises && rise > 0 && rise < INF) rises->push_back(rise);
            }
            effort.spend(std::exchange(work_, 0));
        }
        record(), reprice();
        effort.spend(10 + rows_.size());
        return gained || broken_ > 0;
    }

    // Mostly by 1, and otherwise by a power of two within the column's range.
    double random_change(i32 j) {
        const Column& column = columns_[j];
        const int bits = std::ilogb(std::clamp(column.upper - column.lower, 1.0, 0x1p30));
        const double size = std::ldexp(1.0, random_.below(2) ? 0 : random_.below(bits + 1));
        return std::clamp(column.x + (random_.below(2) ? size : -size), column.lower, column.upper) -
               column.x;
    }

    // Leaves out the chain's couplings among themselves.
    double cost_of(i32 j, double change) {
        const Column& column = columns_[j];
        double cost = change * (field_[j] + column.diagonal * (2 * column.x + change));
        for (const Use& use : uses_[j]) {
            const Row& row = rows_[use.row];
            cost += row.price(row.level + use.value * change) - row.paid;
        }
        work_ += 3 + 3 * uses_[j].size();
        return cost;
    }

    double extend(i32 j, double change) {
        double cost = cost_of(j, change);
        for (const Step& earlier : chain_) cost += layout_.at(earlier.column, j) * earlier.change * change;
        for (const Use& use : uses_[j]) {
            Row& row = rows_[use.row];
            if (std::ranges::find(touched_, use.row, &Touched::row) == touched_.end())
                touched_.push_back({use.row, row.level, row.paid});
            row.level += use.value * change, row.paid = row.price(row.level);
        }
        chain_.push_back({j, change}), is_moved_[j] = true;
        work_ += 20 + 5 * chain_.size() + uses_[j].size() * (4 + touched_.size() / 2);
        return cost;
    }

    // The cost of the first chain from this step that is under the threshold, or else the least of any.
    double try_chain(i32 j, double change, double threshold) {
        double total = extend(j, change), least = total, worst = 0;
        while (!(total < threshold) && count(chain_) < MAX_CHAIN) {
            const i32 list = list_to_mend(worst);
            if (list == NONE) break;
            Step step = crossing_lever(list, worst);
            if (step.column == NONE) step = best_lever(list);
            if (step.column == NONE) break;
            least = std::min(least, total += extend(step.column, step.change));
        }
        return least;
    }

    // Of the rows that the chain made much worse, that with the fewest columns to mend it.
    i32 list_to_mend(double& worst) const {
        for (const Touched& before : touched_) worst = std::max(worst, rows_[before.row].paid - before.paid);
        i32 chosen = NONE;
        for (const Touched& before : touched_) {
            const Row& row = rows_[before.row];
            const i32 list = 2 * before.row + (row.level < row.lower);
            if (row.paid - before.paid > MINOR * worst &&
                (chosen == NONE || levers_[list].size() < levers_[chosen].size()))
                chosen = list;
        }
        return chosen;
    }

    // The column that mends this row and another at once, as the last one of a swap does. It saves a scan.
    Step crossing_lever(i32 list, double worst) const {
        if (crossings_.empty()) return {NONE, 0};
        for (const Touched& before : touched_) {
            const i32 j = crossings_[list / 2 * rows_.size() + before.row];
            if (j == NONE || is_moved_[j] || rows_[before.row].paid - before.paid <= MINOR * worst) continue;
            auto is_mended = [&](const Use& use) {
                return rows_[use.row].miss(rows_[use.row].level + use.value * way_of_switch(j)) == 0;
            };
            if (std::ranges::all_of(uses_[j], is_mended)) return {j, way_of_switch(j)};
        }
        return {NONE, 0};
    }

    void find_crossings() {
        const size_t rows = rows_.size();
        for (i32 j = 0; j < size_ && rows <= MAX_CROSSED; ++j) {
            if (!is_switch(j) || uses_[j].size() != 2) continue;
            crossings_.resize(rows * rows, NONE);
            const i32 one = uses_[j][0].row, other = uses_[j][1].row;
            crossings_[one * rows + other] = crossings_[other * rows + one] = j;
        }
    }

    Step best_lever(i32 list) {
        const auto& levers = levers_[list];
        const Row& row = rows_[list / 2];
        Step best_step{NONE, 0};
        double least = INF;
        for (i32 k = 0, at = random_.below(count(levers)); k < std::min(CHOICES, count(levers));
             ++k, at = at + 1 < count(levers) ? at + 1 : 0) {
            const auto [j, use] = levers[at];
            if (is_moved_[j]) continue;
            const Column& column = columns_[j];
            double change = way_of_switch(j);
            if (!is_switch(j)) {
                const double value = uses_.items[use].value,
                             needed = std::ceil(row.miss(row.level) / std::abs(value));
                change = std::clamp(column.x + ((list % 2) == (value > 0) ? needed : -needed), column.lower,
                                    column.upper) -
                         column.x;
            }
            if (const double cost = change == 0 ? INF : cost_of(j, change); cost < least)
                least = cost, best_step = {j, change};
        }
        return best_step;
    }

    void commit(double rise) {
        for (const auto [j, change] : chain_) {
            for (i64 use = uses_.starts[j]; use < uses_.starts[j + 1] && is_switch(j); ++use) unlist(j, use);
            columns_[j].x += change, is_moved_[j] = false;
            for (i64 use = uses_.starts[j]; use < uses_.starts[j + 1] && is_switch(j); ++use) enlist(j, use);
            work_ += layout_.move(j, T(change), field_.data()) + 10 * uses_[j].size();
        }
        for (const Touched& before : touched_)
            if (const Row& row = rows_[before.row]; row.is_hard)
                broken_ += (row.miss(row.level) > 0) - (row.miss(before.level) > 0);
        energy_ += rise, chain_.clear(), touched_.clear();
    }

    void undo() {
        for (const Touched& before : touched_)
            rows_[before.row].level = before.level, rows_[before.row].paid = before.paid;
        for (const Step& step : chain_) is_moved_[step.column] = false;
        chain_.clear(), touched_.clear();
    }

    // The price of a hard row goes up until it holds, and comes down again while all do.
    void reprice() {
        constexpr double MOST = 1e9;  // times its first price; more would round the costs away
        for (Row& row : rows_) {
            if (!row.is_hard) continue;
            if (row.miss(row.level) > 0) row.linear = std::min(RAISE * row.linear, MOST * row.least_price);
            if (broken_ == 0) row.linear = std::max(RELAX * row.linear, row.least_price);
            energy_ += row.price(row.level) - row.paid, row.paid = row.price(row.level);
        }
    }

    // Chains that could not mend their rows cost a penalty, and would set the temperature by that.
    void keep_small_rises() {
        constexpr double JUMP = 30;
        std::ranges::sort(rises_);
        if (!rises_.empty())
            std::erase_if(rises_,
                          [limit = JUMP * rises_[rises_.size() / 8]](double rise) { return rise > limit; });
        const size_t stride = 1 + rises_.size() / Cooling::SAMPLE;
        for (size_t k = 0; k * stride < rises_.size(); ++k) rises_[k] = rises_[k * stride];
        rises_.resize((rises_.size() + stride - 1) / stride);
    }
};

}  // namespace qpb
