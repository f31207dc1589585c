// What the couplings connect.
#pragma once

#include <utility>

#include "_core/native/base.hpp"

namespace qpb {

// The connected component of each column, numbered in order of appearance.
inline vector<i32> components(const Couplings& couplings) {
    DisjointSets sets(couplings.size());
    for (i32 i = 0; i < couplings.size(); ++i) {
        i32 own = sets.find(i);
        for (i32 j : couplings.columns_of(i))
            if (sets.find(j) != own) own = sets.join(own, j);
    }
    vector<i32> label(couplings.size(), NONE);
    for (i32 i = 0, used = 0; i < couplings.size(); ++i) {
        if (i32& shared = label[sets.find(i)]; shared == NONE) shared = used++;
        label[i] = label[sets.find(i)];
    }
    return label;
}

// An order of the columns that keeps coupled ones close: the preorder of a spanning forest.
// The forest is peeled from its leaves, so that no step has to wait for the memory read of the last.
inline vector<i32> local_order(const Couplings& couplings) {
    constexpr i32 LINKS_TRIED = 4;  // in a long row; so few already connect nearly everything
    struct Node {
        i32 degree = 0, neighbours = 0;  // their xor, which ends as the parent
        i32 size = 1, offset = 0;        // of its subtree, and from its parent's place
    };
    const i32 size = couplings.size();
    vector<Node> nodes(size);
    DisjointSets sets(size);
    for (i32 i = 0; i < size; ++i) {
        const auto partners = couplings.columns_of(i);
        for (i32 j : partners.first(count(partners) > 2 * LINKS_TRIED ? LINKS_TRIED : count(partners))) {
            if (sets.find(i) == sets.find(j)) continue;
            sets.join(i, j);
            ++nodes[i].degree, nodes[i].neighbours ^= j;
            ++nodes[j].degree, nodes[j].neighbours ^= i;
        }
    }
    vector<i32> peeled;
    peeled.reserve(size);
    for (i32 i = 0; i < size; ++i)
        if (nodes[i].degree <= 1) peeled.push_back(i);
    for (i32 at = 0; at < count(peeled); ++at) {
        Node& leaf = nodes[peeled[at]];
        if (leaf.degree == 0) continue;  // a root
        Node& parent = nodes[leaf.neighbours];
        leaf.offset = parent.size;
        parent.size += leaf.size, parent.neighbours ^= peeled[at];
        if (--parent.degree == 1) peeled.push_back(leaf.neighbours);
    }
    vector<i32> order(size);
    for (i32 at = size - 1, used = 0; at >= 0; --at) {
        Node& node = nodes[peeled[at]];
        node.offset +=
            node.degree == 0 ? std::exchange(used, used + node.size) : nodes[node.neighbours].offset;
        order[node.offset] = peeled[at];
    }
    return order;
}

}  // namespace qpb
