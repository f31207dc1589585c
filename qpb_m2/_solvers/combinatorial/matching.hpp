// The linear assignment problem on a small dense matrix: the flow that a quadratic assignment solves for each
// of its columns at each node. Shortest augmenting paths, after a greedy start.
#pragma once

#include "_core/native/base.hpp"

namespace qpb::combinatorial {

class Matching {
  public:
    // After `solve`: no cost is below its row's price plus its column's, and the matched ones are equal to
    // that.
    vector<i64> row_price, column_price;
    vector<i32> column_of;

    void resize(i32 size) {
        size_ = size;
        costs_.resize(size_t(size) * size);
        for (auto* numbers : {&row_price, &column_price, &distance_}) numbers->resize(size);
        for (auto* indices : {&column_of, &row_of_, &via_, &order_}) indices->resize(size);
    }

    i64* row(i32 index) { return &costs_[size_t(index) * size_]; }

    // The least total. Costs are from 0 to some C, and 4 * size * C must not overflow.
    i64 solve() {
        std::ranges::fill(row_of_, NONE), std::ranges::fill(column_price, 0);
        for (i32 i = 0; i < size_; ++i) match_greedily(i);
        for (i32 i = 0; i < size_; ++i)
            if (column_of[i] == NONE) augment(i);
        i64 total = 0;
        for (i32 i = 0; i < size_; ++i) {
            total += row(i)[column_of[i]];
            row_price[i] = row(i)[column_of[i]] - column_price[column_of[i]];
        }
        return total;
    }

  private:
    i32 size_ = 0;
    vector<i64> costs_, distance_;
    vector<i32> row_of_, via_, order_;

    void match_greedily(i32 i) {
        const i64* costs = row(i);
        i64 least = costs[0];
        for (i32 j = 1; j < size_; ++j) least = std::min(least, costs[j]);
        column_of[i] = NONE;
        for (i32 j = 0; j < size_; ++j)
            if (costs[j] == least && row_of_[j] == NONE) {
                row_of_[column_of[i] = j] = i;
                return;
            }
    }

    // Dijkstra's search from a free row. `order_` begins with the columns whose distance is final.
    void augment(i32 source) {
        for (i32 j = 0; j < size_; ++j) order_[j] = j, distance_[j] = std::numeric_limits<i64>::max();
        i32 done = 0, i = source, column = NONE;
        for (i64 base = 0;; ++done) {
            const i64* costs = row(i);
            i32 nearest = done;
            i64 least = std::numeric_limits<i64>::max();
            for (i32 at = done; at < size_; ++at) {
                const i32 j = order_[at];
                const i64 through = base + costs[j] - column_price[j];
                const bool is_shorter = through < distance_[j];
                via_[j] = is_shorter ? i : via_[j];
                const i64 distance = distance_[j] = is_shorter ? through : distance_[j];
                nearest = distance < least ? at : nearest;
                least = std::min(least, distance);
            }
            std::swap(order_[done], order_[nearest]);
            if ((i = row_of_[column = order_[done]]) == NONE) break;
            base = least - (row(i)[column] - column_price[column]);
        }
        for (i32 at = 0; at < done; ++at)
            column_price[order_[at]] += distance_[order_[at]] - distance_[column];
        while (column != NONE) row_of_[column] = via_[column], std::swap(column, column_of[row_of_[column]]);
    }
};

}  // namespace qpb::combinatorial
