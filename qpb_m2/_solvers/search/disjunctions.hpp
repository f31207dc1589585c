// One-hot rows whose columns switch big-M rows on: "this box is left of that one, or behind it, or above it".
#pragma once

#include <map>

#include "_solvers/search/placement.hpp"
#include "_solvers/search/point.hpp"

namespace qpb {

class Disjunctions {
  public:
    static bool may_be_in(const Landscape& in) {
        return std::ranges::count(in.pushed, 0.0) < std::ssize(in.pushed);
    }

    explicit Disjunctions(const Landscape& in)
        : is_free(in.linear.size()), rows_(in.priced.rows), is_disjunction_(rows_.size()) {
        const i32 size = count(in.linear);
        const Groups<i32> rows_of(size, [&](auto put) {
            for (i32 r = 0; r < rows_.size(); ++r)
                for (i32 j : rows_.columns_of(r)) put(j, r);
        });
        vector<i32> one_hot_of(size, NONE);
        for (i32 r = 0; r < rows_.size(); ++r) {
            const auto columns = rows_.columns_of(r);
            if (!is_one_hot(in, r) ||
                std::ranges::any_of(columns, [&](i32 j) { return one_hot_of[j] != NONE; }))
                continue;
            for (i32 j : columns) one_hot_of[j] = r;
            is_disjunction_[r] =
                std::ranges::all_of(columns, [&](i32 j) { return rows_of[j].size() <= FEW_ROWS; });
        }
        if (std::ranges::count(is_disjunction_, true) == 0) return;
        std::map<vector<i32>, vector<i32>> items;
        for (i32 j = 0; j < size; ++j)
            if (in.pushed[j] != 0) items[one_hots_in(rows_of[j], one_hot_of)].push_back(j);
        for (const auto& [rows, followers] : items)
            if (!rows.empty() && followers.size() <= MAX_COORDINATES) {
                std::ranges::copy(rows, std::back_inserter(one_hots.items)), one_hots.close();
                std::ranges::copy(followers, std::back_inserter(coordinates.items)), coordinates.close();
            } else {
                for (i32 j : followers) is_free[j] = true;
            }
    }

    // An item is the followers whose places the same one-hots decide, as the three coordinates of a box.
    // Those are its disjunctions, and its modes: one-hots that many of its rows have, such as the way the box
    // is turned.
    Groups<i32> coordinates, one_hots;  // by item
    vector<u8> is_free;                 // by column: a follower of no item, such as a makespan

    i32 size() const { return coordinates.size(); }
    bool is_mode(i32 r) const { return !is_disjunction_[r]; }
    View<i32> options(i32 r) const { return rows_.columns_of(r); }

  private:
    static constexpr size_t FEW_ROWS = 8;     // that one option switches on
    static constexpr size_t MODE_ONE_IN = 3;  // of a follower's rows. A box's size is in half of them

    Rows rows_;
    vector<u8> is_disjunction_;

    static bool is_one_hot(const Landscape& in, i32 r) {
        const PricedRows& priced = in.priced;
        auto is_binary = [&](i32 j) { return in.lower[j] == 0 && in.upper[j] == 1 && !in.is_continuous[j]; };
        return priced.unit[r] > 0 && priced.lower[r] == 1 && priced.upper[r] == 1 &&
               std::ranges::count(priced.rows.values_of(r), 1.0) == priced.rows.length(r) &&
               std::ranges::all_of(priced.rows.columns_of(r), is_binary);
    }

    vector<i32> one_hots_in(View<i32> rows, const vector<i32>& one_hot_of) const {
        constexpr i32 LONGEST = 32;  // a longer row is no big M, and slow to read for each follower
        std::map<i32, std::pair<size_t, i32>> seen;  // by one-hot: in how many of the rows, and in which last
        for (i32 r : rows)
            for (i32 j : rows_.columns_of(r).first(rows_.length(r) <= LONGEST ? rows_.length(r) : 0))
                if (one_hot_of[j] != NONE) {
                    auto& [times, last] = seen.try_emplace(one_hot_of[j], 0, NONE).first->second;
                    times += std::exchange(last, r) != r;
                }
        vector<i32> found;
        for (const auto& [r, use] : seen)
            if (!is_mode(r) || MODE_ONE_IN * use.first >= rows.size()) found.push_back(r);
        return std::ranges::all_of(found, [&](i32 r) { return is_mode(r); }) ? vector<i32>() : found;
    }
};

}  // namespace qpb
