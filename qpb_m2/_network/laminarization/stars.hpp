// The tree of a matrix whose columns have at most two entries, as most networks are written.
//
// Each connected part is then a star, with a leaf for each row. All that is open is which way its edges
// point: a column must come in through one of its rows and leave through the other.
#pragma once

#include <array>
#include <optional>

#include "_network/laminarization/realization.hpp"

namespace qpb {

// Nothing if a column has more entries, or if no directions suit all columns.
inline std::optional<Realization> as_stars(const SignedRows& rows, i32 columns) {
    if (std::ssize(rows.members) > 2 * i64(columns)) return std::nullopt;
    vector<std::array<i32, 2>> entries(columns, {NONE, NONE});  // signed rows
    DisjointSets agreeing(2 * rows.size());  // signed rows that all lead to heads, or all to tails
    for (i32 row = 0; row < rows.size(); ++row)
        for (i32 member : rows[row]) {
            auto& [first, second] = entries[index_of(member)];
            if (second != NONE) return std::nullopt;
            (first == NONE ? first : second) = with_sign(row, is_negative(member));
            if (second != NONE) agreeing.join(first, second ^ 1), agreeing.join(first ^ 1, second);
        }

    vector<i32> part(rows.size());  // as a sign: whether the row's edge is reversed
    for (i32 row = 0; row < rows.size(); ++row) {
        const i32 plus = agreeing.find(with_sign(row, false)), minus = agreeing.find(with_sign(row, true));
        if (plus == minus) return std::nullopt;
        part[row] = with_sign(std::min(plus, minus), minus < plus);
    }
    const Groups<i32> leaves(2 * rows.size(), [&](auto put) {
        for (i32 row = 0; row < rows.size(); ++row)
            if (!rows[row].empty()) put(index_of(part[row]), row);
    });

    Realization tree;
    auto add_node = [&](i32 parent, i32 row) {
        tree.parent.push_back(parent), tree.row.push_back(row);
        tree.reversed.push_back(row != NONE && is_negative(part[row]));
        return count(tree.parent) - 1;
    };
    vector<i32> node_of(rows.size());
    for (i32 star = 0; star < leaves.size(); ++star) {
        const i32 centre = leaves[star].empty() ? NONE : add_node(NONE, NONE);
        for (i32 row : leaves[star]) node_of[row] = add_node(centre, row);
    }
    tree.tail.resize(columns), tree.head.resize(columns), tree.failed.resize(columns);
    for (i32 column = 0; column < columns; ++column) {
        const i32 first = entries[column][0];
        tree.tail[column] = tree.head[column] =
            first == NONE ? add_node(NONE, NONE) : tree.parent[node_of[index_of(first)]];
        for (i32 entry : entries[column]) {
            if (entry == NONE) continue;
            const i32 leaf = node_of[index_of(entry)];
            (is_negative(entry) == bool(tree.reversed[leaf]) ? tree.head : tree.tail)[column] = leaf;
        }
    }
    return tree;
}

}  // namespace qpb
