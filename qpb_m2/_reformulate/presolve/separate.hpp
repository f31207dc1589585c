// Finds the parts of the coupling graph that hang on the rest by one or two variables.
//
// The graph falls into bags that form a tree and overlap in at most that many variables: its blocks,
// or the pieces of their skeletons. The largest bag of each component is the root. A variable's depth is
// that of the first bag it is in, so each connected set of variables at some depth or more hangs on the
// overlap of two bags.
#pragma once

#include "_network/laminarization/skeleton.hpp"
#include "_reformulate/presolve/graph.hpp"

namespace qpb {

class Separator {
  public:
    Separator(const Couplings& couplings, Watch& watch) : watch_(watch), size_(couplings.size()) {
        thin_out(couplings);
        find_blocks();
    }

    vector<i32> depths(bool by_pairs) {
        for (i32 block = 0; block < blocks_.size(); ++block)
            if (!by_pairs || !split_block(blocks_[block])) keep_block(blocks_[block]);
        return descend_from_largest_bags();
    }

  private:
    struct Edge {
        i32 a, b;
    };
    struct Membership {
        i32 bag, variable;
    };

    // A block's cycles may have this many edges for each of its own; a large grid's have more.
    static constexpr i64 CYCLE_BUDGET = 200;

    Watch& watch_;
    const i32 size_;
    vector<Edge> edges_;  // the breadth-first forest first
    vector<i32> parent_, parent_edge_, level_;
    Groups<i32> blocks_;  // of edges
    i32 bags_ = 0;
    vector<Membership> members_;
    vector<Edge> adjacent_;  // bags of one block
    vector<i32> local_, degree_, seen_;

    // Three breadth-first forests, each without the edges of those before, have the same small cuts.
    void thin_out(const Couplings& couplings) {
        const auto neighbours = neighbours_of(couplings);
        vector<u8> used(couplings.values.size());
        parent_.assign(size_, NONE), parent_edge_.assign(size_, NONE), level_.assign(size_, 0);
        for (int forest = 0; forest < 3; ++forest) {
            vector<u8> reached(size_);
            vector<i32> queue;
            for (i32 root = 0, at = 0; root < size_; ++root) {
                if (!std::exchange(reached[root], true)) queue.push_back(root);
                for (; at < count(queue) && count(queue) < size_; ++at)
                    for (auto [next, entry] : neighbours[queue[at]]) {
                        if (reached[next] || used[entry]) continue;
                        reached[next] = used[entry] = true;
                        if (forest == 0)
                            parent_[next] = queue[at], parent_edge_[next] = count(edges_),
                            level_[next] = level_[queue[at]] + 1;
                        edges_.push_back({queue[at], next});
                        queue.push_back(next);
                    }
            }
        }
    }

    bool is_chord(i32 edge) const { return parent_edge_[edges_[edge].b] != edge; }

    // Tarjan's depth-first search. Each block lists its edges.
    void find_blocks() {
        const Groups<Neighbour> neighbours(size_, [&](auto put) {
            for (i32 e = 0; e < count(edges_); ++e)
                put(edges_[e].a, {edges_[e].b, e}), put(edges_[e].b, {edges_[e].a, e});
        });
        vector<i32> order(size_, NONE), low(size_), next(size_), via(size_, NONE), path, open;
        for (i32 root = 0, visited = 0; root < size_; ++root) {
            if (order[root] == NONE) order[root] = visited++, path.push_back(root);
            while (!path.empty()) {
                const i32 here = path.back();
                if (next[here] < count(neighbours[here])) {
                    const auto [there, edge] = neighbours[here][next[here]++];
                    if (edge == via[here] || order[there] > order[here]) continue;
                    open.push_back(edge);
                    if (order[there] != NONE)
                        low[here] = std::min(low[here], order[there]);
                    else
                        order[there] = low[there] = visited++, via[there] = edge, path.push_back(there);
                    continue;
                }
                path.pop_back();
                if (path.empty()) continue;
                low[path.back()] = std::min(low[path.back()], low[here]);
                if (low[here] < order[path.back()]) continue;
                do blocks_.items.push_back(open.back()), open.pop_back();
                while (blocks_.items.back() != via[here]);
                blocks_.close();
            }
        }
        local_.resize(edges_.size()), degree_.resize(size_), seen_.resize(size_);
    }

    void keep_block(View<i32> block) {
        for (i32 edge : block) ++degree_[edges_[edge].a], ++degree_[edges_[edge].b];
        for (i32 edge : block)
            for (i32 end : {edges_[edge].a, edges_[edge].b})
                if (std::exchange(degree_[end], 0)) members_.push_back({bags_, end});
        ++bags_;
    }

    // Feeds the block's fundamental cycles to a skeleton, each sharing an edge with an earlier one.
    bool build(View<i32> block, Skeleton& skeleton) {
        for (i32 k = 0; k < count(block); ++k) local_[block[k]] = k;
        Groups<i32> cycles;
        for (i32 edge : block) {
            if (!is_chord(edge)) continue;
            cycles.items.push_back(local_[edge]);
            for (auto [a, b] = edges_[edge]; a != b;) {
                i32& deeper = level_[a] > level_[b] ? a : b;
                cycles.items.push_back(local_[parent_edge_[deeper]]);
                deeper = parent_[deeper];
            }
            cycles.close();
            watch_.tick(cycles[cycles.size() - 1].size());
            if (std::ssize(cycles.items) > CYCLE_BUDGET * count(block)) return false;
        }
        const Groups<i32> through(count(block), [&](auto put) {
            for (i32 cycle = 0; cycle < cycles.size(); ++cycle) {
                for (i32 edge : cycles[cycle]) put(edge, cycle);
                watch_.tick(cycles[cycle].size());
            }
        });
        vector<u8> queued(cycles.size());
        vector<i32> queue{0}, path, fresh;
        queued[0] = true;
        for (i32 at = 0; at < count(queue); ++at) {
            path.clear(), fresh.clear();
            for (i32 edge : cycles[queue[at]]) (skeleton.contains(edge) ? path : fresh).push_back(edge);
            for (i32 edge : fresh)
                for (i32 cycle : through[edge])
                    if (!std::exchange(queued[cycle], true)) queue.push_back(cycle);
            if (!skeleton.add_cycle(path, fresh)) return false;
            watch_.tick(16 * cycles[queue[at]].size());
        }
        return true;
    }

    // A piece holds the ends of its own edges, and the variables that its children do not finish.
    bool split_block(View<i32> block) {
        Skeleton skeleton(count(block));
        if (count(block) < 5 || !build(block, skeleton)) return false;
        vector<vector<Edge>> open(skeleton.pieces());  // (variable, how many of its edges are at or below)
        vector<i32> children(skeleton.pieces()), ready;
        for (i32 k = 0; k < count(block); ++k)
            for (i32 end : {edges_[block[k]].a, edges_[block[k]].b})
                open[skeleton.piece_of(k)].push_back({end, 1}), ++degree_[end];
        for (i32 piece = 0; piece < skeleton.pieces(); ++piece)
            if (const i32 parent = skeleton.parent_of(piece); parent != NONE) ++children[parent];
        for (i32 piece = 0; piece < skeleton.pieces(); ++piece)
            if (children[piece] == 0) ready.push_back(piece);
        for (i32 at = 0; at < count(ready); ++at) {
            const i32 piece = ready[at], parent = skeleton.parent_of(piece);
            for (auto [variable, edges] : open[piece]) seen_[variable] += edges;
            for (auto [variable, unused] : open[piece]) {
                const i32 edges = std::exchange(seen_[variable], 0);
                if (edges == 0) continue;
                members_.push_back({bags_ + piece, variable});
                if (edges == degree_[variable])
                    degree_[variable] = 0;
                else if (parent != NONE)
                    open[parent].push_back({variable, edges});
            }
            if (parent == NONE) continue;
            adjacent_.push_back({bags_ + piece, bags_ + parent});
            if (--children[parent] == 0) ready.push_back(parent);
        }
        bags_ += skeleton.pieces();
        return true;
    }

    // A block is entered through a variable, at the first of its bags that holds it.
    vector<i32> descend_from_largest_bags() {
        const Groups<i32> variables(bags_, [&](auto put) {
            for (auto [bag, variable] : members_) put(bag, variable);
        });
        const Groups<i32> bags(size_, [&](auto put) {
            for (auto [bag, variable] : members_) put(variable, bag);
        });
        const Groups<i32> beside(bags_, [&](auto put) {
            for (auto [a, b] : adjacent_) put(a, b), put(b, a);
        });
        DisjointSets blocks(bags_);
        for (auto [a, b] : adjacent_) blocks.join(a, b);
        vector<i32> by_size(bags_), bag_depth(bags_, NONE), depth(size_, NONE), queue;
        vector<u8> entered(bags_);
        std::iota(by_size.begin(), by_size.end(), 0);
        std::ranges::stable_sort(by_size, std::greater{}, [&](i32 bag) { return variables[bag].size(); });
        auto reach = [&](i32 bag, i32 at_depth) { bag_depth[bag] = at_depth, queue.push_back(bag); };
        for (i32 at = 0; i32 root : by_size) {
            if (!std::exchange(entered[blocks.find(root)], true)) reach(root, 0);
            for (; at < count(queue); ++at) {
                const i32 here = bag_depth[queue[at]];
                for (i32 bag : beside[queue[at]])
                    if (bag_depth[bag] == NONE) reach(bag, here + 1);
                for (i32 variable : variables[queue[at]]) {
                    if (depth[variable] != NONE) continue;
                    depth[variable] = here;
                    for (i32 bag : bags[variable])
                        if (!std::exchange(entered[blocks.find(bag)], true)) reach(bag, here + 1);
                }
            }
        }
        std::ranges::replace(depth, NONE, 0);
        return depth;
    }
};

inline vector<i32> separate(const Couplings& couplings, bool by_pairs, Watch watch) {
    return Separator(couplings, watch).depths(by_pairs);
}

}  // namespace qpb
