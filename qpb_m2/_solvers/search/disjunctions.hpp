// One-hot rows whose columns switch big-M rows on: "this box is left of that one, or behind it, or above it".
#pragma once

#include <map>
#include <set>

#include "_solvers/search/placement.hpp"
#include "_solvers/search/point.hpp"

namespace qpb {

// An item is the followers that have the same disjunctions, as the three coordinates of a box do. Its modes
// are the other one-hots that belong to it, such as the way the box is turned, or its bin.
class Disjunctions {
  public:
    Groups<i32> coordinates, one_hots;  // by item
    vector<u8> is_free;                 // by column: a follower of no item, such as a makespan

    static bool are_in(const Landscape& in) {
        return std::ranges::count(in.pushed, 0.0) < std::ssize(in.pushed) && Disjunctions(in).size() > 0;
    }

    explicit Disjunctions(const Landscape& in)
        : is_free(in.pushed.size()),
          in_(in),
          rows_(in.priced.rows),
          rows_of_(count(in.pushed),
                   [&](auto put) {
                       for (i32 r = 0; r < rows_.size(); ++r)
                           for (i32 j : rows_.columns_of(r)) put(j, r);
                   }),
          one_hot_of_(in.pushed.size(), NONE),
          wide_followers_(rows_.size()),
          is_disjunction_(rows_.size()) {
        for (i32 j = 0; j < count(in.pushed); ++j)
            for (i32 r : rows_of_[j]) wide_followers_[r] += is_wide_follower(j);
        find_one_hots();
        if (std::ranges::count(is_disjunction_, true) > 0) find_items();
    }

    i32 size() const { return coordinates.size(); }
    bool is_mode(i32 r) const { return !is_disjunction_[r]; }
    View<i32> options(i32 r) const { return rows_.columns_of(r); }

  private:
    static constexpr size_t FEW_ROWS = 8;     // that one option switches on
    static constexpr size_t MODE_ONE_IN = 3;  // of a follower's rows. A box's size is in half of them
    static constexpr i32 LONGEST = 32;        // a longer row is no big M, and slow to read for each follower

    const Landscape& in_;
    const Rows& rows_;
    Groups<i32> rows_of_;  // by column, as is the next
    vector<i32> one_hot_of_;
    vector<i32> wide_followers_;  // by row, as is the next
    vector<u8> is_disjunction_;

    struct Item {
        vector<i32> followers;
        std::set<i32> modes;
    };

    bool is_binary(i32 j) const { return in_.lower[j] == 0 && in_.upper[j] == 1 && !in_.is_continuous[j]; }
    bool is_wide_follower(i32 j) const { return in_.pushed[j] != 0 && !is_binary(j); }

    void find_one_hots() {
        const PricedRows& priced = in_.priced;
        auto is_unclaimed = [&](i32 j) { return is_binary(j) && one_hot_of_[j] == NONE; };
        auto sets_apart = [&](i32 j) {
            return rows_of_[j].size() <= FEW_ROWS &&
                   std::ranges::any_of(rows_of_[j], [&](i32 r) { return wide_followers_[r] > 1; });
        };
        for (i32 r = 0; r < rows_.size(); ++r) {
            const bool sums_to_one = priced.unit[r] > 0 && priced.lower[r] == 1 && priced.upper[r] == 1 &&
                                     std::ranges::count(rows_.values_of(r), 1.0) == rows_.length(r);
            if (!sums_to_one || !std::ranges::all_of(options(r), is_unclaimed)) continue;
            for (i32 j : options(r)) one_hot_of_[j] = r;
            is_disjunction_[r] = std::ranges::all_of(options(r), sets_apart);
        }
    }

    void find_items() {
        std::map<vector<i32>, Item> items;  // by their disjunctions
        for (i32 j = 0; j < count(is_free); ++j) {
            is_free[j] = in_.pushed[j] != 0;
            if (!is_wide_follower(j)) continue;
            vector<i32> disjunctions, modes;
            for (const auto [r, weight] : one_hots_of(j))
                if (!is_mode(r) || MODE_ONE_IN * weight >= rows_of_[j].size())
                    (is_mode(r) ? modes : disjunctions).push_back(r);
            Item& item = items[disjunctions];
            item.followers.push_back(j), item.modes.insert(modes.begin(), modes.end());
        }
        for (const auto& [disjunctions, item] : items) {
            if (disjunctions.empty() || item.followers.size() > MAX_COORDINATES) continue;
            for (i32 j : item.followers) coordinates.items.push_back(j), is_free[j] = false;
            std::ranges::copy(item.modes, std::back_inserter(one_hots.items));
            std::ranges::copy(disjunctions, std::back_inserter(one_hots.items));
            coordinates.close(), one_hots.close();
        }
    }

    // In how many of a follower's rows each one is. A row that has no other follower counts for all.
    std::map<i32, size_t> one_hots_of(i32 follower) const {
        std::map<i32, size_t> weights;
        for (i32 r : rows_of_[follower]) {
            std::set<i32> seen;
            for (i32 k = 0; k < rows_.length(r) && rows_.length(r) <= LONGEST; ++k)
                if (const i32 one_hot = one_hot_of_[rows_.columns_of(r)[k]]; one_hot != NONE)
                    seen.insert(one_hot);
            for (i32 one_hot : seen)
                weights[one_hot] += wide_followers_[r] == 1 ? rows_of_[follower].size() : 1;
        }
        return weights;
    }
};

}  // namespace qpb
