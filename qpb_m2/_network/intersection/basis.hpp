// The spanning tree of the network simplex, with its potentials.
//
// The nodes are threaded in preorder, so a subtree is a stretch of the thread. The tree is strongly
// feasible: each node can send a unit to the root. That keeps pivots that move no flow from cycling.
#pragma once

#include "_network/intersection/circulation.hpp"

namespace qpb {

// The way from a node to its parent.
struct Link {
    i32 move;      // a signed arc, or NONE for an artificial one to the root
    i64 up, down;  // how much more it can carry to the parent, and from it

    Link reversed() const { return {move ^ 1, down, up}; }
};

template <class Cost>
class Basis {
  public:
    struct Node {
        i32 parent, size = 1;
        Link link;
    };
    // The cycle that an arc closes, and the first link to fill up when flow goes round it.
    struct Cycle {
        i32 from, to, apex;
        i64 amount;
        i32 blocked = NONE;     // the node below that link; NONE if it is the arc itself
        bool is_ahead = false;  // whether it is between `to` and the apex
    };

    vector<Node> nodes;  // the root is the last
    vector<Cost> potential;
    i64 work = 0;  // nodes visited

    // `order` has every node but the root, each before its parent.
    void thread(View<i32> order) {
        const i32 root = count(nodes) - 1;
        for (Node& node : nodes) node.size = 1;
        for (i32 node : order) nodes[nodes[node].parent].size += nodes[node].size;
        vector<i32> place(root + 1), filled(root + 1, 1), at_place(root + 1, root);
        for (i32 k = count(order) - 1; k >= 0; --k) {
            const i32 node = order[k], parent = nodes[node].parent;
            place[node] = place[parent] + filled[parent];
            filled[parent] += nodes[node].size;
            at_place[place[node]] = node;
        }
        next_.resize(root + 1), previous_.resize(root + 1), last_.resize(root + 1);
        for (i32 node = 0; node <= root; ++node) {
            join(node, at_place[(place[node] + 1) % (root + 1)]);
            last_[node] = at_place[place[node] + nodes[node].size - 1];
        }
    }

    // Numbers the nodes along the thread, so that a subtree lies in a few stretches of memory.
    // Returns the new number of each.
    vector<i32> renumber() {
        const i32 root = count(nodes) - 1;
        vector<i32> number(root + 1, root);
        vector<Node> moved(root + 1, nodes[root]);
        vector<Cost> values(root + 1, potential[root]);
        for (i32 node = next_[root], at = 0; node != root; node = next_[node], ++at) {
            number[node] = at, moved[at] = nodes[node], values[at] = potential[node];
            moved[at].parent = number[nodes[node].parent];
        }
        nodes.swap(moved), potential.swap(values);
        for (i32 node = 0; node < root; ++node)
            join(node, node + 1), last_[node] = node + nodes[node].size - 1;
        join(root, 0), last_[root] = root - 1;
        return number;
    }

    i32 next(i32 node) const { return next_[node]; }

    // Of several links that fill up at once, the last one after the apex keeps the tree strongly feasible.
    Cycle cycle(i32 from, i32 to, i64 room) {
        i32 behind = from, ahead = to, blocked_behind = NONE, blocked_ahead = NONE;
        i64 room_behind = room, room_ahead = room;
        for (; behind != ahead; work += CLIMB) {
            if (nodes[behind].size < nodes[ahead].size) {
                const Node& node = nodes[behind];
                if (node.link.down < room_behind) room_behind = node.link.down, blocked_behind = behind;
                behind = node.parent;
            } else {
                const Node& node = nodes[ahead];
                if (node.link.up <= room_ahead) room_ahead = node.link.up, blocked_ahead = ahead;
                ahead = node.parent;
            }
        }
        if (blocked_ahead != NONE && room_ahead <= room_behind)
            return {from, to, ahead, room_ahead, blocked_ahead, true};
        return {from, to, ahead, room_behind, blocked_behind, false};
    }

    void push(const Cycle& cycle) {
        if (cycle.amount == 0) return;
        for (auto [start, amount] : {std::pair(cycle.to, cycle.amount), std::pair(cycle.from, -cycle.amount)})
            for (i32 node = start; node != cycle.apex; node = nodes[node].parent)
                nodes[node].link.up -= amount, nodes[node].link.down += amount;
    }

    // Takes the blocked link out, and hangs what was below it on the entering one, which leads `from` to
    // `to`.
    void exchange(const Cycle& cycle, Link entering, Cost reduced) {
        const i32 top = cycle.is_ahead ? cycle.to : cycle.from, parent = cycle.from ^ cycle.to ^ top;
        const i32 size = nodes[cycle.blocked].size;
        detach(cycle.blocked, cycle.apex);
        const i32 last =
            turn_over(top, cycle.blocked, parent, cycle.is_ahead ? entering.reversed() : entering);
        join(last, next_[parent]), join(parent, top);
        for (i32 node = parent; node != NONE && last_[node] == parent; node = nodes[node].parent)
            last_[node] = last;
        for (i32 node = parent; node != cycle.apex; node = nodes[node].parent) nodes[node].size += size;

        const Cost change = cycle.is_ahead ? reduced : -reduced;
        if (2 * size <= count(nodes))
            shift(top, last, size, change);
        else
            shift_the_rest(top, last, size, -change);
    }

  private:
    static constexpr i64 CLIMB = 12;  // a step round a cycle costs about this many along the thread

    vector<i32> next_, previous_, last_;  // `last_` ends a node's subtree

    void join(i32 first, i32 second) { next_[first] = second, previous_[second] = first; }

    // Cuts a subtree out of the thread. Above the apex it will be counted again, so sizes stay.
    void detach(i32 top, i32 apex) {
        const i32 before = previous_[top], last = last_[top];
        join(before, next_[last]);
        for (i32 node = nodes[top].parent; node != NONE && last_[node] == last; node = nodes[node].parent)
            last_[node] = before;
        for (i32 node = nodes[top].parent; node != apex; node = nodes[node].parent)
            nodes[node].size -= nodes[top].size;
    }

    // Makes `top` the top of the detached subtree of `old_top`, and returns the subtree's last node.
    // Each node on the way between them now follows its former child, with what it had before and after that.
    i32 turn_over(i32 top, i32 old_top, i32 parent, Link link) {
        const i32 total = nodes[old_top].size;
        i32 end = last_[top], before = previous_[top], after = next_[end], size = total;
        for (i32 node = top;;) {
            const Node old = std::exchange(nodes[node], {parent, size, link});
            if (node == old_top) break;
            const i32 above = old.parent, before_above = previous_[above];
            const bool has_later_children = last_[above] != last_[node];
            const i32 after_above = has_later_children ? next_[last_[above]] : after;
            join(end, above), end = before;
            if (has_later_children) join(end, after), end = last_[above];
            before = before_above, after = after_above;
            parent = node, link = old.link.reversed(), size = total - old.size, node = above;
        }
        for (i32 node = old_top; node != nodes[top].parent; node = nodes[node].parent) last_[node] = end;
        return end;
    }

    // Walks in from both ends, since each step has to wait for its memory.
    void shift(i32 first, i32 last, i32 size, Cost change) {
        work += size;
        for (; size > 1; size -= 2, first = next_[first], last = previous_[last])
            potential[first] += change, potential[last] += change;
        if (size) potential[first] += change;
    }

    // Only differences matter, so the smaller side moves. The root then drifts, and is brought back in time.
    void shift_the_rest(i32 first, i32 last, i32 size, Cost change) {
        shift(next_[last], previous_[first], count(nodes) - size, change);
        if (const Cost drift = potential.back(); drift > CLOSED<Cost> / 4 || drift < -CLOSED<Cost> / 4)
            for (Cost& value : potential) value -= drift;
    }
};

}  // namespace qpb
