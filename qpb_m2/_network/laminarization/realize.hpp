// Finds a tree with an edge for each row of a signed matrix, in which each column is a directed path.
#pragma once

#include <stdexcept>
#include <utility>

#include "_core/native/watch.hpp"
#include "_network/laminarization/skeleton.hpp"
#include "_network/laminarization/stars.hpp"

namespace qpb {

struct RealizeInput {
    SignedRows rows;
    i32 columns = 0;
    View<i32> fans;  // triples of columns (a to b, a to c, b to c) that must be drawn from a common tail a
    bool keep_going = false;  // after a connected part has failed
};

class Realizer {
  public:
    Realizer(const RealizeInput& input, Watch& watch)
        : input_(input),
          watch_(watch),
          rows_(input.rows.size()),
          skeleton_(rows_ + input.columns),
          entries_(input.columns, [&](auto put) {
              for (i32 row = 0; row < rows_; ++row)
                  for (i32 member : input.rows[row])
                      put(index_of(member), with_sign(row, is_negative(member)));
          }) {
        tree_.failed.resize(input.columns);
    }

    Realization run() {
        if (!add_columns()) return std::move(tree_);
        draw({});
        if (!input_.fans.empty() && std::ranges::count(tree_.failed, true) == 0) straighten_fans();
        return std::move(tree_);
    }

  private:
    const RealizeInput& input_;
    Watch& watch_;
    const i32 rows_;
    Skeleton skeleton_;
    Groups<i32> entries_;  // signed rows, by column
    Groups<i32> parts_;    // connected columns, each sharing a row with an earlier one
    Realization tree_;
    vector<i32> depth_;  // by piece, once known

    void fail(i32 part) {
        for (i32 column : parts_[part]) tree_.failed[column] = true;
    }

    bool add_columns() {
        vector<u8> queued(input_.columns), seen(rows_);
        vector<i32> path, fresh;
        vector<i32> stack;
        for (i32 first = 0; first < input_.columns; ++first) {
            if (std::exchange(queued[first], true)) continue;
            bool usable = true;
            for (stack.push_back(first); !stack.empty();) {
                const i32 column = stack.back();
                stack.pop_back();
                parts_.items.push_back(column);
                path.clear();
                fresh.assign(1, rows_ + column);
                for (i32 entry : entries_[column]) {
                    const i32 row = index_of(entry);
                    (seen[row] ? path : fresh).push_back(row);
                    if (std::exchange(seen[row], true)) continue;
                    for (i32 member : input_.rows[row])
                        if (!std::exchange(queued[index_of(member)], true)) stack.push_back(index_of(member));
                }
                if (usable && !entries_[column].empty()) usable = skeleton_.add_cycle(path, fresh);
                if (!usable && !input_.keep_going) return tree_.failed[first] = true, false;
                watch_.tick(16 * (path.size() + fresh.size()));
            }
            parts_.close();
            if (!usable) fail(parts_.size() - 1);
        }
        return true;
    }

    void draw(View<u8> turned) {
        i32 points;
        const auto ends = skeleton_.draw(turned, points);
        const Groups<i32> incident(points, [&](auto put) {
            for (i32 row = 0; row < rows_; ++row)
                if (!input_.rows[row].empty() && !tree_.failed[index_of(input_.rows[row][0])])
                    put(ends[row][0], row), put(ends[row][1], row);
        });
        tree_.parent.clear(), tree_.row.clear();
        tree_.tail.resize(input_.columns), tree_.head.resize(input_.columns);
        vector<i32> node_of(points);
        struct Pending {
            i32 point, parent, row;
        };
        vector<Pending> stack;
        for (i32 part = 0; part < parts_.size(); ++part) {
            const i32 first = parts_[part][0];
            if (tree_.failed[first] || entries_[first].empty()) {
                tree_.tail[first] = tree_.head[first] = count(tree_.parent);
                tree_.parent.push_back(NONE), tree_.row.push_back(NONE);
                continue;
            }
            for (stack.push_back({ends[rows_ + first][0], NONE, NONE}); !stack.empty();) {
                const auto [point, parent, above] = stack.back();
                stack.pop_back();
                node_of[point] = count(tree_.parent);
                tree_.parent.push_back(parent), tree_.row.push_back(above);
                for (i32 row : incident[point])
                    if (row != above)
                        stack.push_back({ends[row][0] ^ ends[row][1] ^ point, node_of[point], row});
            }
            for (i32 column : parts_[part]) {
                tree_.tail[column] = node_of[ends[rows_ + column][0]];
                tree_.head[column] = node_of[ends[rows_ + column][1]];
            }
        }
        orient();
    }

    // Directs the edges and columns to match the signs. This also checks the whole tree against the rows.
    void orient() {
        tree_.reversed.assign(tree_.parent.size(), false);
        vector<u8> directed(tree_.parent.size());
        vector<i32> owner(rows_, NONE), steps;
        for (i32 part = 0; part < parts_.size(); ++part) {
            if (tree_.failed[parts_[part][0]]) continue;
            for (i32 column : parts_[part]) {
                for (i32 entry : entries_[column])
                    owner[index_of(entry)] = with_sign(column, is_negative(entry));
                if (direct(column, owner, directed, steps)) continue;
                fail(part);
                break;
            }
        }
    }

    bool direct(i32 column, const vector<i32>& owner, vector<u8>& directed, vector<i32>& steps) {
        steps.clear();  // the path's edges, negative where the edge must be reversed for this direction
        int backwards = NONE;
        i32 length = 0;
        for (i32 tail = tree_.tail[column], head = tree_.head[column]; tail != head; ++length) {
            const bool at_tail = tail > head;
            i32& node = at_tail ? tail : head;
            if (tree_.row[node] == NONE) return false;
            const i32 entry = owner[tree_.row[node]];
            if (index_of(entry) != column) return false;
            const bool reversed = at_tail != is_negative(entry);
            if (directed[node]) {
                if (backwards == (reversed == tree_.reversed[node])) return false;
                backwards = reversed != tree_.reversed[node];
            } else {
                steps.push_back(with_sign(node, reversed));
            }
            node = tree_.parent[node];
        }
        if (backwards == true) std::swap(tree_.tail[column], tree_.head[column]);
        for (i32 step : steps) {
            directed[index_of(step)] = true;
            tree_.reversed[index_of(step)] = is_negative(step) != (backwards == true);
        }
        return length == count(entries_[column]);
    }

    bool shares_tail(i32 fan) const {
        return tree_.tail[input_.fans[fan]] == tree_.tail[input_.fans[fan + 1]];
    }

    // The three columns of a fan form a triangle, drawn with a common tail or with a common head.
    // Turning a piece reverses the columns in and below it, so each piece can suit its own triangles.
    void straighten_fans() {
        vector<u8> wrong(skeleton_.pieces()), turned(skeleton_.pieces());
        for (i32 fan = 0; fan < count(input_.fans); fan += 3) wrong[home_of(fan)] = !shares_tail(fan);
        for (i32 piece = 0; piece < skeleton_.pieces(); ++piece)
            if (const i32 parent = skeleton_.parent_of(piece); parent != NONE)
                turned[piece] = wrong[piece] != wrong[parent];
        draw(turned);

        vector<u8> mirrored(input_.columns);
        for (i32 fan = 0; fan < count(input_.fans); fan += 3) mirrored[input_.fans[fan]] = !shares_tail(fan);
        for (i32 part = 0; part < parts_.size(); ++part)
            if (std::ranges::any_of(parts_[part], [&](i32 column) { return mirrored[column]; })) mirror(part);
        for (i32 fan = 0; fan < count(input_.fans); fan += 3)
            if (!shares_tail(fan)) tree_.failed[input_.fans[fan]] = true;
    }

    // The piece where a triangle's three edges part ways: the deepest that is above two of them.
    i32 home_of(i32 fan) {
        std::array<i32, 3> at;
        for (int k : {0, 1, 2}) at[k] = skeleton_.piece_of(rows_ + input_.fans[fan + k]);
        while (at[0] != at[1] && at[0] != at[2] && at[1] != at[2]) {
            i32& deepest = *std::ranges::max_element(at, {}, [&](i32 piece) { return depth_of(piece); });
            if (depth_of(deepest) == 0) throw std::invalid_argument("the columns of a fan are not connected");
            deepest = skeleton_.parent_of(deepest);
        }
        return at[0] == at[1] ? at[0] : at[2];
    }

    i32 depth_of(i32 piece) {
        depth_.resize(skeleton_.pieces(), NONE);
        vector<i32> unknown;
        for (; piece != NONE && depth_[piece] == NONE; piece = skeleton_.parent_of(piece))
            unknown.push_back(piece);
        i32 depth = piece == NONE ? -1 : depth_[piece];
        for (; !unknown.empty(); unknown.pop_back()) depth_[unknown.back()] = ++depth;
        return depth;
    }

    void mirror(i32 part) {
        i32 root = tree_.tail[parts_[part][0]];
        while (tree_.parent[root] != NONE) root = tree_.parent[root];
        for (i32 node = root + 1; node < count(tree_.parent) && tree_.parent[node] != NONE; ++node)
            tree_.reversed[node] ^= 1;
        for (i32 column : parts_[part]) std::swap(tree_.tail[column], tree_.head[column]);
    }
};

inline Realization realize(const RealizeInput& input, Watch watch) {
    if (input.fans.empty())
        if (auto stars = as_stars(input.rows, input.columns)) return std::move(*stars);
    return Realizer(input, watch).run();
}

}  // namespace qpb
