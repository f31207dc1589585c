// Cheap cycles in the residual graph of an optimal flow.
//
// Any other flow is this one plus some cycles, and costs at least their reduced costs more, none of which is
// negative. So the cheapest cycle gives the second best flow, and an arc on no cheap cycle cannot change.
#pragma once

#include <queue>

#include "_core/native/watch.hpp"

namespace qpb {

struct ResidualInput {
    i32 nodes = 0;
    View<i32> tail, head;  // by arc
    View<double> cost;     // by move, which is a signed arc; infinite if it has no room
    View<i32> arcs;        // only the cycles through one of these count

    i32 from(i32 move) const { return (is_negative(move) ? head : tail)[index_of(move)]; }
    i32 to(i32 move) const { return from(move ^ 1); }
};

// Dijkstra's search along the moves that cost up to some limit, or against them.
class Reach {
  public:
    struct Exit {
        i32 to, move;
        double cost;
    };

    vector<double> distance;
    vector<i32> via, reached;

    Reach(const ResidualInput& in, double limit, bool backwards, Watch& watch)
        : distance(in.nodes, INF),
          via(in.nodes),
          watch_(watch),
          is_closed_(in.cost.size()),
          exits_(in.nodes, [&](auto put) {
              for (i32 move = 0; move < count(in.cost); ++move)
                  if (in.cost[move] <= limit && in.cost[move] < INF)
                      put(in.from(move ^ backwards), Exit{in.to(move ^ backwards), move, in.cost[move]});
          }) {}

    View<Exit> exits(i32 node) const { return exits_[node]; }
    void set_closed(i32 move, bool is_closed) { is_closed_[move] = is_closed; }

    // Finds the nodes up to `radius` from the source, and no further than the target.
    void search(i32 source, double radius, i32 target = NONE) {
        for (i32 node : reached) distance[node] = INF;
        reached.assign(1, source), distance[source] = 0;
        using Queued = std::pair<double, i32>;
        std::priority_queue<Queued, vector<Queued>, std::greater<>> queue;
        for (queue.push({0, source}); !queue.empty() && queue.top().second != target;) {
            const auto [here, node] = queue.top();
            queue.pop();
            if (here > distance[node]) continue;
            for (const auto [to, move, cost] : exits_[node]) {
                if (here + cost > radius || here + cost >= distance[to] || is_closed_[move]) continue;
                if (distance[to] == INF) reached.push_back(to);
                distance[to] = here + cost, via[to] = move;
                queue.push({here + cost, to});
            }
            watch_.tick(8 + exits_[node].size());
        }
    }

  private:
    Watch& watch_;
    vector<u8> is_closed_;
    Groups<Exit> exits_;
};

// For each arc, at most the cost of the cheapest cycle through it; infinite if that is above the limit.
inline vector<double> detours(const ResidualInput& in, double limit, Watch watch) {
    vector<double> least(in.tail.size(), INF);
    Reach onwards(in, limit, false, watch), back(in, limit, true, watch);
    for (i32 arc : in.arcs)
        for (i32 move : {with_sign(arc, false), with_sign(arc, true)}) {
            const double own = in.cost[move];
            if (own > limit || own == INF) continue;
            onwards.set_closed(move ^ 1, true), back.set_closed(move ^ 1, true);
            onwards.search(in.to(move), limit - own);
            if (const double round = own + onwards.distance[in.from(move)]; round <= limit && round < INF) {
                least[arc] = std::min(least[arc], round);
                back.search(in.from(move), limit - own);
                for (i32 node : onwards.reached)
                    for (const auto [to, other, cost] : onwards.exits(node))
                        if (const double total = own + onwards.distance[node] + cost + back.distance[to];
                            total <= limit)
                            least[index_of(other)] = std::min(least[index_of(other)], total);
            }
            onwards.set_closed(move ^ 1, false), back.set_closed(move ^ 1, false);
        }
    return least;
}

// The moves of the cheapest cycle, or none. A step there and back along one arc changes nothing, and is none.
// Most of a large graph lies beyond that cycle's cost, so the limit starts low.
inline vector<i32> cheapest_cycle(const ResidualInput& in, Watch watch) {
    vector<i32> moves, cycle;
    for (i32 arc : in.arcs)
        for (i32 move : {with_sign(arc, false), with_sign(arc, true)})
            if (in.cost[move] < INF) moves.push_back(move);
    auto cost_of = [&](i32 move) { return std::pair(in.cost[move], move); };
    constexpr i64 GROWTH = 4;
    for (i64 taken = std::max(in.nodes, 1) + 16; cycle.empty(); taken *= GROWTH) {
        const bool is_last = taken >= std::ssize(moves);
        const auto end = is_last ? moves.end() : moves.begin() + taken;
        std::ranges::nth_element(moves, end, {}, cost_of);
        std::ranges::sort(moves.begin(), end, {}, cost_of);
        double best = is_last ? INF : in.cost[*end];
        Reach reach(in, best, false, watch);
        for (i32 move : std::span(moves.begin(), end)) {
            if (in.cost[move] >= best && !cycle.empty()) break;
            reach.set_closed(move ^ 1, true);
            reach.search(in.to(move), best - in.cost[move], in.from(move));
            if (const double cost = in.cost[move] + reach.distance[in.from(move)];
                cost < best || (cycle.empty() && cost < INF)) {
                best = cost, cycle.assign(1, move);
                for (i32 node = in.from(move); node != in.to(move); node = in.from(cycle.back()))
                    cycle.push_back(reach.via[node]);
            }
            reach.set_closed(move ^ 1, false);
        }
        if (is_last) break;
    }
    return cycle;
}

}  // namespace qpb
