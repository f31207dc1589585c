// Covers the edges of a graph with few, large cliques.
#pragma once

#include "_core/native/watch.hpp"

namespace qpb {

// `graph` holds each edge in both directions. Each clique grows from an edge that none covers yet, by the
// candidate that brings the most such edges. Once the budget is spent, the edges left are cliques of two.
inline Groups<i32> cover_with_cliques(const Rows& graph, Watch watch) {
    constexpr i64 PER_EDGE = 400, LEAST = 1'000'000;
    i64 budget = PER_EDGE * i64(graph.columns.size()) + LEAST;
    Groups<i32> cliques;
    vector<u8> covered(graph.columns.size());
    vector<i32> links(graph.size()),
        fresh(graph.size());  // to the clique's members: all, and those not covered
    vector<u8> is_member(graph.size());
    vector<i32> members, candidates;

    auto each_edge = [&](i32 i, auto visit) {
        for (i64 k = graph.starts[i]; k < graph.starts[i + 1]; ++k) visit(graph.columns[k], k);
        budget -= graph.length(i), watch.tick(graph.length(i));
    };
    auto join = [&](i32 i) {
        members.push_back(i), is_member[i] = true;
        each_edge(i, [&](i32 j, i64 k) { ++links[j], fresh[j] += !covered[k]; });
    };
    for (i32 u = 0; u < graph.size(); ++u)
        for (i64 edge = graph.starts[u]; edge < graph.starts[u + 1]; ++edge) {
            const i32 v = graph.columns[edge];
            if (covered[edge] || v < u) continue;
            if (budget < 0) {
                cliques.items.insert(cliques.items.end(), {u, v}), cliques.close();
                continue;
            }
            members.clear(), join(u), join(v);
            candidates.assign(graph.columns_of(u).begin(), graph.columns_of(u).end());
            while (std::erase_if(candidates, [&](i32 j) { return links[j] < count(members); }),
                   !candidates.empty())
                join(std::ranges::max(candidates, {}, [&](i32 j) { return fresh[j]; }));
            for (i32 i : members)
                each_edge(i, [&](i32 j, i64 k) { links[j] = fresh[j] = 0, covered[k] |= is_member[j]; });
            for (i32 i : members) is_member[i] = false, cliques.items.push_back(i);
            cliques.close();
        }
    return cliques;
}

}  // namespace qpb
