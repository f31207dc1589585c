// A stretch of depth-first search in compiled code, for bounds whose nodes take only microseconds.
//
// All costs are whole numbers, so no bound here rounds.
#pragma once

#include <utility>

#include "_core/native/watch.hpp"

namespace qpb::combinatorial {

struct Node {
    i64 bound = 0;  // none of its points costs less
    i64 paid = 0;   // what all of them cost, besides what the state holds
    i32 depth = 0;
    vector<u64> state;  // empty at the root
};

struct Goal {
    i64 cutoff = 0, tolerance = 0;
    double work = 0;  // nanoseconds, as counted

    // A node that reaches it is pruned.
    i64 target() const { return cutoff - tolerance; }
};

class Dive {
  public:
    vector<Node> open;       // the likeliest last
    bool has_point = false;  // that beats the first cutoff, which is then its value
    vector<i32> point;       // the items that it takes
    Goal goal;
    double work = 0;

    void start(i64 bound, i64 paid, i32 depth, View<u64> state) {
        open.push_back({bound, paid, depth, {state.begin(), state.end()}});
    }

    // A model names its bound, whose `visit` offers the points that it meets, and pushes what is left of a
    // node.
    template <class Model>
    void run(const Model& model, Watch watch) {
        typename Model::Bound bound(model, *this);
        watch_ = watch;
        while (!open.empty() && work <= goal.work) {
            Node node = std::move(open.back());
            open.pop_back();
            if (node.bound < goal.target()) bound.visit(node);
        }
        std::erase_if(open, [&](const Node& node) { return node.bound >= goal.target(); });
    }

    void push(Node node) {
        if (node.bound < goal.target()) open.push_back(std::move(node));
    }

    void offer(i64 value, View<i32> items) {
        if (value >= goal.cutoff) return;
        has_point = true, point.assign(items.begin(), items.end()), goal.cutoff = value;
    }

    void spend(double nanoseconds) { work += nanoseconds, watch_.tick(i64(nanoseconds)); }

    // Whether a round that raised a node's bound from `before` has closed this share of its gap, so that
    // another round is better than branching.
    bool is_worth_a_round(const Node& node, i64 before, double share) const {
        constexpr double AT_THE_ROOT = 0.002;  // every node gains from the root's rounds
        const double gain = double(node.bound - before), gap = double(goal.target() - before);
        return gain > (node.depth ? share : AT_THE_ROOT) * gap;
    }

  private:
    Watch watch_;
};

}  // namespace qpb::combinatorial
