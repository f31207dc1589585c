// Orders of elimination, and the tables that they make.
#pragma once

#include <queue>

#include "_core/native/watch.hpp"

namespace qpb {

// The graph of the variables, in which eliminating one joins its neighbours.
class Interactions {
  public:
    Interactions(const Rows& graph, View<i32> widths) : widths_(widths), around_(graph.size()) {
        for (i32 v = 0; v < graph.size(); ++v)
            around_[v].assign(graph.columns_of(v).begin(), graph.columns_of(v).end());
    }

    const vector<i32>& around(i32 v) const { return around_[v]; }

    // The entries of the table that eliminating v now would make, or something above the limit.
    double table(i32 v, double limit) const {
        double entries = 1;
        for (size_t k = 0; k < around_[v].size() && entries <= limit; ++k) entries *= widths_[around_[v][k]];
        return entries;
    }

    // The pairs of v's neighbours that are not joined yet.
    i64 fill(i32 v) const {
        i64 missing = 0;
        for (i32 a : around_[v])
            for (i32 b : around_[v]) missing += a < b && !std::ranges::binary_search(around_[a], b);
        return missing;
    }

    // Returns the work done.
    i64 eliminate(i32 v) {
        i64 work = 1;
        for (i32 a : around_[v]) {
            joined_.clear();
            std::ranges::set_union(around_[a], around_[v], std::back_inserter(joined_));
            std::erase_if(joined_, [&](i32 b) { return b == a || b == v; });
            around_[a].swap(joined_), work += 8 + around_[a].size();
        }
        return work;
    }

  private:
    View<i32> widths_;
    vector<vector<i32>> around_;  // in order
    vector<i32> joined_;
};

struct Ordering {
    vector<i32> order;     // of the variables that could be eliminated
    vector<double> table;  // by variable; infinite for the others
};

// A star's centre would be rewritten for each of its leaves, so the work has a limit.
inline i64 work_limit(const Rows& graph) {
    return 2'000 * i64(graph.columns.size() + graph.size()) + 1'000'000;
}

inline Ordering follow_order(const Rows& graph, View<i32> widths, View<i32> order, View<i32> component,
                             double limit, Watch watch) {
    Interactions interactions(graph, widths);
    Ordering found{{}, vector<double>(graph.size(), INF)};
    vector<u8> is_hopeless(graph.size());
    for (i64 left = work_limit(graph); i32 v : order) {
        if (is_hopeless[component[v]]) continue;
        const double entries = interactions.table(v, limit);
        if ((is_hopeless[component[v]] = entries > limit || left < 0)) continue;
        found.table[v] = entries, found.order.push_back(v);
        const i64 work = interactions.eliminate(v);
        left -= work, watch.tick(work);
    }
    return found;
}

// Always takes the variable with the smallest table, or with the fewest new pairs.
inline Ordering greedy_order(const Rows& graph, View<i32> widths, bool by_fill, double limit, Watch watch) {
    Interactions interactions(graph, widths);
    Ordering found{{}, vector<double>(graph.size(), INF)};
    using Entry = std::pair<double, i32>;
    std::priority_queue<Entry, vector<Entry>, std::greater<>> queue;
    vector<double> score(graph.size());
    i64 left = work_limit(graph);
    auto rate = [&](i32 v) {
        const double entries = interactions.table(v, limit);
        score[v] = entries > limit ? INF
                   : by_fill       ? double(interactions.fill(v)) + entries / (2 * limit)
                                   : entries;
        if (score[v] < INF) queue.emplace(score[v], v);
        watch.tick(by_fill && score[v] < INF ? 500 : 20);
    };
    for (i32 v = 0; v < graph.size(); ++v) rate(v);
    while (!queue.empty() && left > 0) {
        const auto [rated, v] = queue.top();
        queue.pop();
        if (found.table[v] < INF || rated != score[v]) continue;
        found.table[v] = interactions.table(v, limit), found.order.push_back(v);
        const i64 work = interactions.eliminate(v);
        left -= work, watch.tick(work);
        for (i32 a : interactions.around(v)) rate(a);
    }
    return found;
}

}  // namespace qpb
