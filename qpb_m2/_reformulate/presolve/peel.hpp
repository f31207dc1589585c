// Eliminates variables with few neighbours: each takes its best value given theirs, and what that
// costs becomes a constant, their linear terms and a coupling between them.
#pragma once

#include <array>
#include <unordered_map>

#include "_core/native/precise.hpp"
#include "_reformulate/presolve/graph.hpp"

namespace qpb {

struct Peeled {
    // Four numbers for each variable, in the order of elimination: itself, its neighbours a and b (or
    // itself, if it lacks one), and its best values, that for (x[a], x[b]) in bit x[a] + 2 * x[b].
    vector<i32> records;
    double constant = 0, lost = 0;  // `lost` is by how much the terms left were rounded, in all
    vector<double> linear;
    vector<i32> first, second;  // the couplings left
    vector<double> value;
};

class Peeler {
  public:
    Peeler(const Couplings& couplings, View<double> linear)
        : linear_(linear.begin(), linear.end()), degree_(linear.size()), latest_(linear.size(), NONE) {
        edges_.reserve(couplings.values.size());
        for_each_coupling(couplings,
                          [&](i32 i, i32 j, i32 entry) { connect(i, j, couplings.values[entry]); });
    }

    Peeled run(i32 max_degree, Watch& watch) {
        Peeled result;
        vector<u8> gone(linear_.size());
        for (i32 i = count(linear_) - 1; i >= 0; --i) pending_.push_back(i);
        while (!pending_.empty()) {
            const i32 i = pending_.back();
            pending_.pop_back();
            if (degree_[i] <= max_degree && !std::exchange(gone[i], true)) eliminate(i, result.records);
            watch.tick(16);
        }
        result.constant = double(constant_);
        for (i32 i = 0; i < count(linear_); ++i) {
            result.linear.push_back(double(linear_[i]));
            if (!gone[i]) result.lost += std::abs(linear_[i].low);
        }
        for (const Edge& edge : edges_) {
            if (edge.value == Precise(0)) continue;
            result.first.push_back(edge.ends[0]), result.second.push_back(edge.ends[1]);
            result.value.push_back(double(edge.value)), result.lost += std::abs(edge.value.low);
        }
        return result;
    }

  private:
    struct Edge {
        std::array<i32, 2> ends, older;  // `older` goes on with each end's list of edges
        Precise value;                   // 0 once it is removed
    };

    Precise constant_;
    vector<Precise> linear_;
    vector<i32> degree_, latest_, pending_;
    vector<Edge> edges_;
    std::unordered_map<i64, i32> known_;  // pairs that have been looked up

    i32 connect(i32 a, i32 b, Precise value) {
        edges_.push_back({{a, b}, {latest_[a], latest_[b]}, value});
        degree_[a] += value != Precise(0), degree_[b] += value != Precise(0);
        return latest_[a] = latest_[b] = count(edges_) - 1;
    }

    // Visits the edges that a variable still has, and drops the removed ones from its list.
    template <class Visit>
    void for_each_edge(i32 i, Visit visit) {
        for (i32* link = &latest_[i]; *link != NONE;) {
            Edge& edge = edges_[*link];
            const bool side = edge.ends[1] == i;
            if (edge.value == Precise(0)) {
                *link = edge.older[side];
                continue;
            }
            visit(*link, edge.ends[!side]);
            link = &edge.older[side];
        }
    }

    void add_coupling(i32 a, i32 b, Precise value) {
        if (degree_[a] > degree_[b]) std::swap(a, b);
        i32 scratch = NONE;  // only pairs of hubs are worth remembering
        i32& found = degree_[a] < 16
                         ? scratch
                         : known_.try_emplace(i64(std::min(a, b)) << 32 | std::max(a, b), NONE).first->second;
        if (found == NONE || edges_[found].value == Precise(0)) {
            found = NONE;
            for_each_edge(a, [&](i32 edge, i32 other) { found = other == b ? edge : found; });
        }
        if (found == NONE)
            found = connect(a, b, value);
        else if ((edges_[found].value += value) == Precise(0))
            --degree_[a], --degree_[b];
    }

    void eliminate(i32 i, vector<i32>& records) {
        std::array<i32, 2> ends{i, i};
        std::array<Precise, 2> coupling;
        int found = 0;
        for_each_edge(i, [&](i32 edge, i32 other) {
            ends[found] = other, coupling[found++] = std::exchange(edges_[edge].value, Precise(0));
            --degree_[other];
            pending_.push_back(other);
        });
        std::array<Precise, 4> best;
        i32 choices = 0;
        for (int state = 0; state < 4; ++state) {
            const Precise cost = linear_[i] + coupling[0] * (state & 1) + coupling[1] * (state >> 1);
            if (double(cost) < 0) best[state] = cost, choices |= 1 << state;
        }
        records.insert(records.end(), {i, ends[0], ends[1], choices});
        constant_ += best[0];
        if (choices == 15) {  // always 1: this keeps a huge linear term out of the differences
            linear_[ends[0]] += coupling[0], linear_[ends[1]] += coupling[1];
            return;
        }
        linear_[ends[0]] += best[1] - best[0], linear_[ends[1]] += best[2] - best[0];
        const Precise joint = (best[3] - best[2]) - (best[1] - best[0]);
        if (found == 2 && joint != Precise(0)) add_coupling(ends[0], ends[1], joint);
    }
};

inline Peeled peel(const Couplings& couplings, View<double> linear, i32 max_degree, Watch watch) {
    return Peeler(couplings, linear).run(std::min(max_degree, 2), watch);
}

// Gives the eliminated variables their values, in each row of `samples`.
inline void unpeel(View<i32> records, std::span<u8> samples, i64 width) {
    for (i64 start = 0; start < std::ssize(samples); start += width) {
        const auto x = samples.subspan(start, width);
        for (i64 at = std::ssize(records) - 4; at >= 0; at -= 4)
            x[records[at]] = records[at + 3] >> (x[records[at + 1]] + 2 * x[records[at + 2]]) & 1;
    }
}

}  // namespace qpb
