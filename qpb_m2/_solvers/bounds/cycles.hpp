// Odd-cycle inequalities that a fractional cut violates, by shortest paths in the doubled graph.
//
// A cycle is cut an even number of times. So for an odd set F of its edges, the sum of 1 - y over F and of
// y over the others is at least 1. That sum is the length of a path from a node to its own copy, if an edge
// of length y stays on its side and one of length 1 - y crosses over.
#pragma once

#include <queue>
#include <unordered_set>

#include "_core/native/watch.hpp"

namespace qpb {

struct CycleInput {
    i32 nodes = 0;
    View<i32> first, second, roots;
    View<double> cut;  // by edge
    i32 most = 0;
};

// Each cycle as its edges, negative for those in F.
inline Groups<i32> violated_cycles(const CycleInput& in, Watch watch) {
    constexpr double VIOLATED = 0.99;  // a row that is nearly met is not worth its place
    constexpr double PER_EDGE = 1e-4;  // prefers short cycles, which make sparse rows
    struct Link {
        i32 node, edge;
    };
    const Groups<Link> links(in.nodes, [&](auto put) {
        for (i32 e = 0; e < count(in.first); ++e)
            put(in.first[e], {in.second[e], e}), put(in.second[e], {in.first[e], e});
    });
    Groups<i32> cycles;
    vector<double> distance(2 * in.nodes, INF);
    vector<i32> from(2 * in.nodes), by(2 * in.nodes), reached, seen_at(in.nodes, NONE), walk;
    std::unordered_set<std::uint64_t> known;
    using Entry = std::pair<double, i32>;
    for (i32 root : in.roots) {
        if (cycles.size() >= in.most) break;
        // The graph is symmetric, so the path is found where the search meets its own mirror image.
        std::priority_queue<Entry, vector<Entry>, std::greater<>> queue;
        queue.emplace(distance[2 * root] = 0, 2 * root), reached.assign(1, 2 * root);
        double shortest = VIOLATED;
        i32 meeting = NONE;
        while (!queue.empty() && 2 * queue.top().first < shortest) {
            const auto [length, at] = queue.top();
            queue.pop();
            if (length > distance[at]) continue;
            for (const auto [node, edge] : links[at / 2])
                for (bool crosses : {false, true}) {
                    const i32 next = 2 * node + ((at & 1) ^ crosses);
                    const double longer =
                        length + std::max(crosses ? 1 - in.cut[edge] : in.cut[edge], 0.0) + PER_EDGE;
                    if (longer >= std::min(distance[next], shortest)) continue;
                    if (distance[next] == INF) reached.push_back(next);
                    queue.emplace(distance[next] = longer, next), from[next] = at,
                                                                  by[next] = with_sign(edge, crosses);
                    if (longer + distance[next ^ 1] < shortest)
                        shortest = longer + distance[next ^ 1], meeting = next;
                }
            watch.tick(40 + 10 * links[at / 2].size());
        }
        if (meeting != NONE) {
            // Both halves lead back to the root. They close a simple cycle where they first share a node.
            walk.clear();
            i32 at = meeting, steps = 0;
            for (; seen_at[at / 2] = steps, at != 2 * root; at = from[at], ++steps) walk.push_back(by[at]);
            vector<i32> cycle;
            for (at = meeting ^ 1; at != 2 * root && (cycle.empty() || seen_at[at / 2] == NONE);
                 at = from[at])
                cycle.push_back(by[at]);
            cycle.insert(cycle.end(), walk.begin(), walk.begin() + seen_at[at / 2]);
            for (at = meeting; seen_at[at / 2] = NONE, at != 2 * root;) at = from[at];

            std::ranges::sort(cycle);
            const bool is_simple = std::ranges::adjacent_find(cycle, {}, index_of) == cycle.end();
            std::uint64_t hash = 0;
            for (i32 member : cycle) hash = (hash + member + 1) * 0x9e3779b97f4a7c15;
            if (is_simple && std::ranges::count_if(cycle, is_negative) % 2 == 1 && known.insert(hash).second)
                cycles.items.insert(cycles.items.end(), cycle.begin(), cycle.end()), cycles.close();
        }
        for (i32 node : reached) distance[node] = INF;
    }
    return cycles;
}

}  // namespace qpb
