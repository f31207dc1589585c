// All the graphs in which some sets of edges are cycles, after Bixby and Wagner.
//
// The graphs are held as a tree of pieces, glued along twin marker edges. A piece is a bond (edges
// in parallel), a polygon (a cycle, in any order), or rigid. Every choice of the orders, and of
// which way round each pair of twins is glued, gives one of the graphs, and there are no others.
#pragma once

#include <array>
#include <optional>

#include "_core/native/base.hpp"

namespace qpb {

class Skeleton {
  public:
    enum class Kind : u8 { bond, polygon, rigid };
    using Ends = std::array<i32, 2>;

    // Edges below `real_edges` are the caller's. Markers follow, each beside its twin.
    explicit Skeleton(i32 real_edges) : first_marker_(real_edges + real_edges % 2) {
        edges_.reserve(2 * i64(first_marker_));
        edges_.resize(first_marker_);
        pieces_.reserve(real_edges);
    }

    bool contains(i32 edge) const { return edges_[edge].piece != NONE; }
    i32 piece_of(i32 edge) { return edges_[edge].piece = piece_sets_.find(edges_[edge].piece); }
    i32 pieces() const { return count(pieces_); }
    i32 parent_of(i32 piece) {
        const bool was_merged = piece_sets_.find(piece) != piece;
        return was_merged || pieces_[piece].up == NONE ? NONE : piece_of(twin(pieces_[piece].up));
    }

    // Adds the `fresh` edges so that they close a cycle with the `path` edges, which are all in one
    // connected graph. False if no graph has them as a path; that graph is then left unusable.
    bool add_cycle(View<i32> path, View<i32> fresh) {
        i32 closing = fresh[0];
        if (path.empty() || fresh.size() > 1) {
            const i32 polygon = add_piece(path.empty() && fresh.size() <= 2 ? Kind::bond : Kind::polygon);
            for (i32 edge : fresh) put(edge, polygon);
            if (path.empty()) return true;
            const i32 marker = pieces_[polygon].up = add_twins();
            put(marker, polygon);
            closing = twin(marker);
        }
        connect(path);
        prune();
        if (remaining_ == 1) return close_within(leaves_[0], closing);
        return leaves_.size() == 2 && close_across(leaves_[0], closing);
    }

    // One of the graphs: the two nodes of each real edge, numbered below `nodes`.
    // A piece that is `turned` is glued the other way round to its parent.
    vector<Ends> draw(View<u8> turned, i32& nodes) {
        DisjointSets points = points_;
        vector<Ends> ends(edges_.size(), {NONE, NONE}), open(pieces_.size(), {NONE, NONE});
        vector<i32> placed(pieces_.size());
        for (i32 edge = 0; edge < count(edges_); ++edge) {
            if (!contains(edge)) continue;
            const i32 index = piece_of(edge);
            const Piece& piece = pieces_[index];
            auto& [first, last] = open[index];
            if (piece.kind == Kind::rigid) {
                ends[edge] = edges_[edge].ends;
            } else if (piece.kind == Kind::bond) {
                if (first == NONE) first = points.add(), last = points.add();
                ends[edge] = open[index];
            } else {
                if (first == NONE) first = last = points.add();
                ends[edge] = {last, ++placed[index] == piece.size ? first : points.add()};
                last = ends[edge][1];
            }
        }
        for (i32 marker = first_marker_; marker < count(edges_); ++marker) {
            if (!contains(marker) || pieces_[piece_of(marker)].up != marker || !contains(twin(marker)))
                continue;
            const Ends here = ends[marker], there = ends[twin(marker)];
            if (std::min({here[0], here[1], there[0], there[1]}) == NONE) continue;  // of an unusable graph
            const bool turn = !turned.empty() && turned[piece_of(marker)];
            points.join(here[0], there[turn]);
            points.join(here[1], there[!turn]);
        }
        ends.resize(first_marker_);
        for (Ends& pair : ends)
            for (i32& node : pair)
                if (node != NONE) node = points.find(node);
        nodes = points.size();
        return ends;
    }

  private:
    struct Edge {
        i32 piece = NONE;
        Ends ends{NONE, NONE};  // in a rigid piece
        i32 next_on_path = NONE;
    };
    struct Piece {
        Kind kind;
        i32 up = NONE;               // the marker that leads to the parent
        i32 size = 0, edge_xor = 0;  // of a bond or polygon; the xor names the last edge left
        // While a cycle is added:
        i32 visit = 0;
        i32 path = NONE, path_size = 0;  // its edges on the path
        i32 degree = 0, link_xor = 0;    // its markers that lead to other edges of the path
    };
    // The two nodes of a marker, by whether the path crosses into the next piece there.
    struct Gate {
        i32 crossed, other;
    };
    struct Passage {
        i32 piece;
        Gate in, out;  // where there is no marker, both nodes are the path's end
    };

    const i32 first_marker_;
    vector<Edge> edges_;
    vector<Piece> pieces_;
    DisjointSets piece_sets_, points_;
    vector<u8> odd_;  // by point
    i32 visit_ = 0, remaining_ = 0;
    vector<i32> visited_, leaves_, queue_, moved_;

    static i32 twin(i32 marker) { return marker ^ 1; }
    Ends ends_of(i32 edge) {
        return {points_.find(edges_[edge].ends[0]), points_.find(edges_[edge].ends[1])};
    }
    static bool has(Ends ends, i32 point) { return ends[0] == point || ends[1] == point; }
    static bool same(Ends a, Ends b) { return has(a, b[0]) && has(a, b[1]); }
    static Gate gate(Ends ends, i32 crossed) { return {crossed, ends[0] ^ ends[1] ^ crossed}; }

    i32 add_piece(Kind kind) {
        pieces_.push_back({kind});
        return piece_sets_.add();
    }
    i32 add_twins() {
        edges_.resize(edges_.size() + 2);
        return count(edges_) - 2;
    }
    void put(i32 edge, i32 piece) {
        edges_[edge].piece = piece;
        ++pieces_[piece].size;
        pieces_[piece].edge_xor ^= edge;
    }

    // Moves some edges into a new piece. Returns the marker that stands for them in the old one.
    i32 split_off(i32 piece, View<i32> edges, Kind kind) {
        const i32 added = add_piece(kind), marker = add_twins();
        pieces_[added].up = twin(marker);
        for (i32 edge : edges) {
            --pieces_[piece].size;
            pieces_[piece].edge_xor ^= edge;
            put(edge, added);
            if (pieces_[piece].up == edge) pieces_[added].up = edge, pieces_[piece].up = marker;
        }
        put(marker, piece);
        put(twin(marker), added);
        return marker;
    }

    // Finding the pieces that the path runs through.

    bool first_visit(i32 index) {
        Piece& piece = pieces_[index];
        if (piece.visit == visit_) return false;
        piece.visit = visit_, piece.path = NONE;
        piece.path_size = piece.degree = piece.link_xor = 0;
        visited_.push_back(index);
        return true;
    }
    void put_on_path(i32 edge, i32 piece) {
        edges_[edge].next_on_path = pieces_[piece].path;
        pieces_[piece].path = edge;
        ++pieces_[piece].path_size;
    }
    void link(i32 marker, int change) {
        for (i32 edge : {marker, twin(marker)}) {
            Piece& piece = pieces_[piece_of(edge)];
            piece.degree += change;
            piece.link_xor ^= edge;
        }
    }

    // Climbs from every piece with a path edge, each in turn, until they have all met.
    void connect(View<i32> path) {
        ++visit_;
        visited_.clear();
        for (i32 edge : path) {
            first_visit(piece_of(edge));
            put_on_path(edge, piece_of(edge));
        }
        for (i32 at = 0, apart = count(visited_); apart > 1; ++at) {
            const i32 up = pieces_[visited_[at]].up;
            if (up == NONE) continue;
            apart -= !first_visit(piece_of(twin(up)));
            link(up, 1);
        }
        remaining_ = count(visited_);
    }

    // Removes the leaves that hold no end of the path. Where it runs from one node of a leaf's
    // marker to the other, the twin takes its place on the path.
    void prune() {
        queue_.clear();
        for (i32 piece : visited_)
            if (pieces_[piece].degree == 1) queue_.push_back(piece);
        i32 last = visited_[0];
        while (!queue_.empty() && remaining_ > 1) {
            const i32 leaf = queue_.back(), marker = pieces_[leaf].link_xor;
            queue_.pop_back();
            const bool is_empty = pieces_[leaf].path == NONE;
            if (!is_empty && !spans(leaf, marker)) continue;
            last = piece_of(twin(marker));
            if (!is_empty) put_on_path(twin(marker), last);
            link(marker, -1);
            --remaining_;
            if (pieces_[last].degree == 1) queue_.push_back(last);
        }
        leaves_.clear();
        if (remaining_ == 1) return leaves_.push_back(last);
        for (i32 piece : visited_)
            if (pieces_[piece].degree == 1) leaves_.push_back(piece);
    }

    bool spans(i32 index, i32 marker) {
        const Piece& piece = pieces_[index];
        if (piece.kind == Kind::bond) return true;
        if (piece.kind == Kind::polygon) return piece.path_size == piece.size - 1;
        const auto ends = path_ends(index);
        return ends && same(*ends, ends_of(marker));
    }

    // The ends of the path in a rigid piece. Its edges hold no cycle, so two odd points make it a path.
    std::optional<Ends> path_ends(i32 piece) {
        odd_.resize(points_.size());
        for (i32 edge = pieces_[piece].path; edge != NONE; edge = edges_[edge].next_on_path)
            for (i32 point : edges_[edge].ends = ends_of(edge)) odd_[point] ^= 1;
        Ends ends{NONE, NONE};
        i32 found = 0;
        for (i32 edge = pieces_[piece].path; edge != NONE; edge = edges_[edge].next_on_path)
            for (i32 point : edges_[edge].ends)
                if (odd_[point]) odd_[point] = 0, ends[found++ % 2] = point;
        return found == 2 ? std::optional(ends) : std::nullopt;
    }

    // One edge that stands for all the path edges of a polygon, or NONE if it has none.
    i32 bundle_path(i32 polygon) {
        if (pieces_[polygon].path_size <= 1) return pieces_[polygon].path;
        return split_off(polygon, path_edges(polygon), Kind::polygon);
    }
    View<i32> path_edges(i32 piece) {
        moved_.clear();
        for (i32 edge = pieces_[piece].path; edge != NONE; edge = edges_[edge].next_on_path)
            moved_.push_back(edge);
        return moved_;
    }

    // Closing the cycle.

    bool close_within(i32 piece, i32 closing) {
        if (pieces_[piece].kind == Kind::rigid) {
            const auto ends = path_ends(piece);
            if (!ends) return false;
            edges_[closing].ends = *ends;
        } else if (pieces_[piece].kind == Kind::polygon) {
            i32 beside = pieces_[piece].edge_xor;  // the edge that `closing` is parallel to
            if (pieces_[piece].path_size == pieces_[piece].size - 1)
                for (i32 edge : path_edges(piece)) beside ^= edge;
            else
                beside = bundle_path(piece);
            if (beside < first_marker_ || pieces_[piece_of(twin(beside))].kind != Kind::bond)
                beside = split_off(piece, {&beside, 1}, Kind::bond);
            piece = piece_of(twin(beside));
        }
        put(closing, piece);
        return true;
    }

    // The pieces from one end of the path to the other become a single rigid one.
    bool close_across(i32 piece, i32 closing) {
        i32 merged = NONE, up = NONE, start = NONE;
        Gate last{};
        for (i32 in = NONE;;) {
            const bool is_last = in != NONE && pieces_[piece].degree == 1;
            const i32 out = is_last ? NONE : pieces_[piece].link_xor ^ std::max(in, 0);
            const auto passage = make_rigid(piece, in, out);
            if (!passage) return false;
            if (const i32 own = pieces_[passage->piece].up; own != in && own != out) up = own;
            if (in == NONE) {
                merged = passage->piece, start = passage->in.crossed;
            } else {
                merged = piece_sets_.join(merged, passage->piece);
                points_.join(last.crossed, passage->in.crossed);
                points_.join(last.other, passage->in.other);
                edges_[in].piece = edges_[twin(in)].piece = NONE;
            }
            last = passage->out;
            if (is_last) break;
            in = twin(out), piece = piece_of(in);
        }
        pieces_[merged].kind = Kind::rigid;
        pieces_[merged].up = up;
        edges_[closing].ends = {start, last.crossed};
        put(closing, merged);
        return true;
    }

    // Gives points to the part of a piece that the path fixes. `in` or `out` is NONE at the path's ends.
    std::optional<Passage> make_rigid(i32 piece, i32 in, i32 out) {
        if (pieces_[piece].kind == Kind::polygon) return cross_polygon(piece, in, out);
        const bool has_path = pieces_[piece].path != NONE;
        if (pieces_[piece].kind == Kind::bond) return cross_bond(piece, in, out, has_path);

        const auto ends = path_ends(piece);
        if (has_path && !ends) return std::nullopt;
        if (in != NONE && out != NONE && same(ends_of(in), ends_of(out))) {
            if (has_path && !same(*ends, ends_of(in))) return std::nullopt;
            const i32 marker = split_off(piece, std::array{in, out}, Kind::bond);
            edges_[marker].ends = edges_[in].ends;
            return cross_bond(piece_of(in), in, out, has_path);
        }
        for (int side : {0, 1}) {
            const i32 from = has_path ? (*ends)[side] : ends_of(in)[side],
                      to = has_path ? (*ends)[!side] : from;
            const Ends entry = in == NONE ? Ends{from, from} : ends_of(in),
                       exit = out == NONE ? Ends{to, to} : ends_of(out);
            if (has(entry, from) && has(exit, to)) return Passage{piece, gate(entry, from), gate(exit, to)};
        }
        return std::nullopt;
    }

    Passage cross_bond(i32 bond, i32 in, i32 out, bool has_path) {
        if (pieces_[bond].size > 3) bond = piece_of(twin(split_off(bond, std::array{in, out}, Kind::bond)));
        const Ends ends{points_.add(), points_.add()};
        edges_[pieces_[bond].edge_xor ^ in ^ out].ends = ends;
        return {bond, gate(ends, ends[0]), gate(ends, ends[has_path])};
    }

    // The polygon shrinks to its markers, one edge for the path and one for the rest.
    Passage cross_polygon(i32 polygon, i32 in, i32 out) {
        const i32 along = bundle_path(polygon);
        moved_.clear();
        for (i32 edge : {in, out, along})
            if (edge != NONE) moved_.push_back(edge);
        if (pieces_[polygon].size > count(moved_) + 1)
            polygon = piece_of(twin(split_off(polygon, moved_, Kind::polygon)));
        i32 rest = pieces_[polygon].size > count(moved_) ? pieces_[polygon].edge_xor : NONE;
        if (rest != NONE)
            for (i32 edge : moved_) rest ^= edge;

        auto beyond = [&](i32 point, i32 edge) { return edge == NONE ? point : points_.add(); };
        const i32 from = points_.add(), to = beyond(from, along), behind = beyond(from, in);
        const i32 ahead = out == NONE ? to : beyond(behind, rest);
        if (along != NONE) edges_[along].ends = {from, to};
        if (rest != NONE) edges_[rest].ends = {behind, ahead};
        return {polygon, {from, behind}, {to, ahead}};
    }
};

}  // namespace qpb
