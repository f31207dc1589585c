// A minimum-cost circulation with convex quadratic arc costs, in exact integers.
//
// Successive shortest paths with capacity scaling. Flows move in steps of a power of two, and no
// step along an arc ever has a negative reduced cost: cost + potential[from] - potential[to] >= 0.
// What remains is to bring every node's excess (inflow less outflow) to zero.
#pragma once

#include <random>
#include <stdexcept>

#include "_native/watch.hpp"

namespace qpb {

template <class Cost>
struct Arc {
    i32 tail, head;
    i64 flow, lower, upper;
    Cost slope, half;  // the flow f costs slope * f + half * f^2
};

template <class Cost>
class Circulation {
  public:
    vector<Arc<Cost>> arcs;
    vector<Cost> potential;

    // Any flows within bounds and any potentials will do, but good potentials save most of the work.
    // Each connected part must be a range of nodes, beginning at one of `part_starts`.
    Circulation(vector<Arc<Cost>> given, vector<Cost> start, View<i32> part_starts, Watch& watch)
        : arcs(std::move(given)),
          potential(std::move(start)),
          watch_(watch),
          nodes_(count(potential)),
          state_(nodes_),
          slot_(2 * arcs.size(), NONE),
          exits_(nodes_, [&](auto put) {
              for (i32 a = 0; a < count(arcs); ++a) {
                  if (arcs[a].tail == arcs[a].head) continue;
                  put(arcs[a].tail, Exit{arcs[a].head, with_sign(a, false)});
                  put(arcs[a].head, Exit{arcs[a].tail, with_sign(a, true)});
              }
          }) {
        for (i32 at = 0; at < count(exits_.items); ++at) slot_[exits_.items[at].move] = at;
        for (const auto& arc : arcs) state_[arc.head].excess += arc.flow, state_[arc.tail].excess -= arc.flow;
        choose_grounds(part_starts);
    }

    // False if there is no circulation. The potentials are then 0 and 1 across a cut that shows it.
    bool solve(i64 first_step) {
        for (step_ = first_step; step_ > 0; step_ /= 2) {
            for (i32 a = 0; a < count(arcs); ++a) settle(a);
            relax();
            for (i32 node : unbalanced())
                if (!route<+1>(node) || !route<-1>(node)) return false;
        }
        return true;
    }

  private:
    static constexpr Cost CLOSED = Cost(1) << (8 * sizeof(Cost) - 3);  // the cost of a step with no room
    static constexpr int MAX_SWEEPS = 256;

    struct Exit {
        i32 to, move;          // the move is an arc, negative if taken backwards
        Cost out = 0, in = 0;  // of one step from this node, and to it
    };
    struct State {
        Cost distance = CLOSED;
        i64 excess = 0;
        i32 via = NONE;
        bool is_ground = false;
    };
    struct Queued {
        Cost key;
        i32 item;
        bool operator<(const Queued& other) const { return key > other.key; }
    };

    Watch& watch_;
    const i32 nodes_;
    i64 step_ = 1;
    vector<State> state_;
    vector<i32> slot_;  // of each move in `exits_`
    Groups<Exit> exits_;
    vector<Queued> heap_;
    vector<i32> scanned_, labelled_;

    // One node of each part balances by itself once the others do, so every search may end there.
    // Taking the busiest node means that its arcs are never scanned.
    void choose_grounds(View<i32> part_starts) {
        for (i32 part = 0; part < count(part_starts); ++part) {
            const i32 end = part + 1 < count(part_starts) ? part_starts[part + 1] : nodes_;
            i32 ground = part_starts[part];
            for (i32 node = ground; node < end; ++node)
                if (exits_[node].size() > exits_[ground].size()) ground = node;
            state_[ground].is_ground = true;
        }
    }

    void push(i32 move, i64 amount) {
        auto& arc = arcs[index_of(move)];
        if (is_negative(move)) amount = -amount;
        arc.flow += amount;
        state_[arc.head].excess += amount, state_[arc.tail].excess -= amount;
        if (arc.tail == arc.head) return;
        const Cost marginal = arc.slope + 2 * arc.half * arc.flow;
        Exit &forward = exits_.items[slot_[move & ~1]], &backward = exits_.items[slot_[move | 1]];
        forward.out = backward.in = arc.flow + step_ <= arc.upper ? marginal + arc.half * step_ : CLOSED;
        forward.in = backward.out = arc.flow - step_ >= arc.lower ? arc.half * step_ - marginal : CLOSED;
    }

    // Moves an arc's flow until no step along it has a negative reduced cost.
    void settle(i32 index) {
        const auto& arc = arcs[index];
        const Cost reduced = arc.slope + 2 * arc.half * arc.flow + potential[arc.tail] - potential[arc.head];
        const bool backwards = reduced > 0;
        const Cost gain = (backwards ? reduced : -reduced) - arc.half * step_;
        i64 steps = gain <= 0 ? 0 : (backwards ? arc.flow - arc.lower : arc.upper - arc.flow) / step_;
        if (steps > 0 && arc.half > 0)
            steps = i64(std::min<Cost>(steps, (gain - 1) / (2 * arc.half * step_) + 1));
        push(with_sign(index, backwards), steps * step_);
    }

    // `Way` is +1 to send an excess away, and -1 to draw in what a node lacks.
    template <int Way>
    static Cost cost_of(const Exit& exit) {
        return Way > 0 ? exit.out : exit.in;
    }
    template <int Way>
    bool needs(i32 node) const {
        return Way * state_[node].excess >= step_ && !state_[node].is_ground;
    }
    template <int Way>
    bool absorbs(i32 node) const {
        return Way * state_[node].excess <= -step_ || state_[node].is_ground;
    }

    // Balances each node against its neighbours alone, for as long as that clears imbalance quickly.
    // One visit moves any number of steps, where each would otherwise need its own search.
    void relax() {
        i64 before = std::numeric_limits<i64>::max();
        for (int sweep = 0; sweep < MAX_SWEEPS; ++sweep) {
            i64 imbalance = 0;
            for (const State& node : state_) imbalance += node.is_ground ? 0 : std::abs(node.excess) / step_;
            if (imbalance == 0 || imbalance > before - before / 64 - 1) return;
            before = imbalance;
            for (i32 node = 0; node < nodes_; ++node)
                if (needs<+1>(node))
                    discharge<+1>(node);
                else if (needs<-1>(node))
                    discharge<-1>(node);
        }
    }

    template <int Way>
    void discharge(i32 node) {
        auto key_of = [&](i32 at) {
            return cost_of<Way>(exits_.items[at]) - Way * potential[exits_.items[at].to];
        };
        heap_.clear();
        for (i32 at = exits_.starts[node]; at < exits_.starts[node + 1]; ++at)
            if (cost_of<Way>(exits_.items[at]) != CLOSED) heap_.push_back({key_of(at), at});
        std::make_heap(heap_.begin(), heap_.end());
        watch_.tick(heap_.size() + 1);
        while (needs<Way>(node) && !heap_.empty()) {
            const auto [key, at] = pop();
            require_in_range(potential[node] = -Way * key);
            push(exits_.items[at].move, Way * step_);
            if (cost_of<Way>(exits_.items[at]) != CLOSED) enqueue(key_of(at), at);
            watch_.tick(8);
        }
        // Halfway to the next step leaves room on both sides, in which the neighbours can move.
        if (!heap_.empty())
            require_in_range(potential[node] += (-Way * heap_.front().key - potential[node]) / 2);
    }

    // Hard bounds let potentials drift, in theory without limit.
    static void require_in_range(Cost value) {
        if (value > CLOSED / 8 || value < -CLOSED / 8)
            throw std::overflow_error("the flow's potentials overflowed");
    }

    void enqueue(Cost key, i32 item) {
        heap_.push_back({key, item});
        std::push_heap(heap_.begin(), heap_.end());
    }
    Queued pop() {
        std::pop_heap(heap_.begin(), heap_.end());
        const Queued top = heap_.back();
        heap_.pop_back();
        return top;
    }

    // A search leaves all that it scanned at distance zero, and the next one nearby scans that again.
    // In a sweep this region would grow without end, so the nodes are taken in a scattered order.
    vector<i32> unbalanced() const {
        vector<i32> nodes;
        for (i32 node = 0; node < nodes_; ++node)
            if (needs<+1>(node) || needs<-1>(node)) nodes.push_back(node);
        std::minstd_rand random;
        for (i32 k = count(nodes) - 1; k > 0; --k) std::swap(nodes[k], nodes[random() % (k + 1)]);
        return nodes;
    }

    template <int Way>
    bool route(i32 node) {
        while (needs<Way>(node)) {
            if (augment<Way>(node)) continue;
            if (step_ > 1) break;  // smaller steps may still get through
            std::ranges::fill(potential, Way > 0);
            for (i32 inside : scanned_) potential[inside] = Way < 0;
            return false;
        }
        return true;
    }

    // Dijkstra's search from `source` to the nearest node that absorbs a step, and then that step.
    template <int Way>
    bool augment(i32 source) {
        heap_.clear();
        scanned_.assign(1, source), labelled_.assign(1, source);
        state_[source].distance = 0;
        Cost best = CLOSED;
        i32 sink = NONE, done = 0;
        for (;; ++done) {
            while (done == count(scanned_) && !heap_.empty() && heap_.front().key < best)
                if (const auto [key, node] = pop(); key == state_[node].distance) scanned_.push_back(node);
            if (done == count(scanned_) || state_[scanned_[done]].distance >= best) break;
            const i32 node = scanned_[done];
            const Cost here = state_[node].distance, base = here + Way * potential[node];
            for (const Exit& exit : exits_[node]) {
                if (cost_of<Way>(exit) == CLOSED) continue;
                const Cost distance = base + cost_of<Way>(exit) - Way * potential[exit.to];
                if (distance >= best) continue;
                State& next = state_[exit.to];
                if (distance >= next.distance) continue;
                if (next.distance == CLOSED) labelled_.push_back(exit.to);
                next.distance = distance, next.via = exit.move;
                if (absorbs<Way>(exit.to)) {
                    best = distance, sink = exit.to;
                    if (distance == here) break;
                } else if (distance == here) {
                    scanned_.push_back(exit.to);  // no need to queue it: nothing is nearer
                } else {
                    enqueue(distance, exit.to);
                }
            }
            watch_.tick(exits_[node].size() + 8);
        }
        if (sink != NONE) {
            for (i32 at = 0; at < done; ++at)
                potential[scanned_[at]] += Way * (state_[scanned_[at]].distance - best);
            require_in_range(potential[source]);
            for (i32 node = sink; node != source;) {
                const i32 move = state_[node].via;
                push(move, Way * step_);
                node = is_negative(move) ? arcs[index_of(move)].head : arcs[index_of(move)].tail;
            }
        }
        for (i32 node : labelled_) state_[node].distance = CLOSED;
        return sink != NONE;
    }
};

}  // namespace qpb
