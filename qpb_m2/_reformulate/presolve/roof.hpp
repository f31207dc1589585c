// Roof duality: a maximum flow among the literals, in exact integers.
//
// A coupling q is a cost of |q| / 2 on two variables agreeing (q > 0) or differing (q < 0), and so two
// undirected edges between literals. What it leaves in the linear terms joins a literal to the source
// or the sink. After the flow, the arcs with room are implications whose violation still has a cost.
// A variable whose literals are not on one cycle can satisfy all of its own, as in 2-SAT, and some
// optimum has it that way.
#pragma once

#include "_core/native/precise.hpp"
#include "_reformulate/presolve/graph.hpp"

namespace qpb {

// Literal 2i says that x[i] is 1, and literal 2i + 1 that it is 0.
template <class Amount>
class RoofDual {
  public:
    RoofDual(const Couplings& couplings, View<double> linear, int exponent, Watch& watch)
        : watch_(watch),
          literals_(2 * couplings.size()),
          supply_(literals_),
          room_(4 * couplings.values.size()),
          links_(couplings.size(), [&](auto put) {
              for_each_coupling(couplings, [&](i32 i, i32 j, i32 entry) {
                  const bool opposes = couplings.values[entry] > 0;
                  put(i, {with_sign(j, opposes), 2 * entry}), put(j, {with_sign(i, opposes), 2 * entry + 1});
              });
          }) {
        const double scale = std::ldexp(1.0, -exponent);
        vector<Amount> field(couplings.size());
        for (i32 i = 0; i < couplings.size(); ++i) field[i] = 2 * Amount(linear[i] * scale);
        for_each_coupling(couplings, [&](i32 i, i32 j, i32 entry) {
            const Amount value = Amount(couplings.values[entry] * scale);
            field[i] += value, field[j] += value;
            std::fill_n(room_.begin() + 4 * i64(entry), 4, value < 0 ? -value : value);
        });
        for (i32 i = 0; i < couplings.size(); ++i) supply_[2 * i] = -field[i], supply_[2 * i + 1] = field[i];
    }

    // By variable: 0, 1, or NONE if it is not fixed.
    vector<i32> fixings() {
        while (find_levels()) push_blocking_flow();
        const vector<i32> finished = strong_components();
        vector<i32> value(literals_ / 2, NONE);
        for (i32 i = 0; i < count(value); ++i)
            if (finished[2 * i] != finished[2 * i + 1]) value[i] = finished[2 * i] < finished[2 * i + 1];
        return value;
    }

  private:
    struct Link {
        i32 to;    // the literal that this variable's literal 2i leads to
        i32 half;  // twice the coupling's entry, plus 1 if this is its second variable
    };

    Watch& watch_;
    const i32 literals_;
    vector<Amount> supply_;  // room from the source; if negative, to the sink
    vector<Amount> room_;
    Groups<Link> links_;
    vector<i32> level_, queue_, next_link_, path_;

    static i32 target(i32 literal, Link link) { return link.to ^ (literal & 1); }
    Amount& room(i32 literal, Link link) { return room_[2 * i64(link.half) + (literal & 1)]; }
    Amount& room_back(i32 literal, Link link) { return room(target(literal, link), {0, link.half ^ 1}); }

    // Distances to the sink. Every literal with supply then sends along its own shortest paths.
    bool find_levels() {
        level_.assign(literals_, NONE);
        queue_.clear();
        i32 waiting = 0, reached = 0;
        for (i32 literal = 0; literal < literals_; ++literal) {
            if (supply_[literal] < 0) level_[literal] = 0, queue_.push_back(literal);
            waiting += supply_[literal] > 0;
        }
        for (i32 at = 0; at < count(queue_) && reached < waiting; ++at) {
            const i32 literal = queue_[at];
            for (Link link : links_[index_of(literal)])
                if (const i32 from = target(literal, link);
                    level_[from] == NONE && room_back(literal, link) > 0) {
                    level_[from] = level_[literal] + 1;
                    queue_.push_back(from);
                    reached += supply_[from] > 0;
                }
            watch_.tick(links_[index_of(literal)].size() + 1);
        }
        return reached > 0;
    }

    void push_blocking_flow() {
        next_link_.assign(literals_, 0);
        auto link_at = [&](i32 literal) { return links_[index_of(literal)][next_link_[literal]]; };
        for (i32 source : queue_)
            for (path_.assign(1, source); !path_.empty() && supply_[source] > 0;) {
                const i32 literal = path_.back();
                if (supply_[literal] < 0) {
                    path_.pop_back();
                    Amount amount = std::min(supply_[source], -supply_[literal]);
                    for (i32 from : path_) amount = std::min(amount, room(from, link_at(from)));
                    for (i32 from : path_)
                        room(from, link_at(from)) -= amount, room_back(from, link_at(from)) += amount;
                    supply_[source] -= amount, supply_[literal] += amount;
                    watch_.tick(path_.size());
                    path_.resize(1);
                    continue;
                }
                const auto links = links_[index_of(literal)];
                i32& at = next_link_[literal];
                while (at < count(links) && (level_[target(literal, links[at])] != level_[literal] - 1 ||
                                             room(literal, links[at]) == 0))
                    ++at;
                if (at < count(links) && level_[literal] > 0) {
                    path_.push_back(target(literal, links[at]));
                } else {
                    level_[literal] = NONE - 1;  // a dead end
                    path_.pop_back();
                }
            }
    }

    // The flow is averaged with its mirror image, in which every literal is negated and every arc reversed.
    // Returns the next literal that `literal` implies, or NONE. The source is literal `literals_`.
    i32 next_implied(i32 literal, i32& at) {
        const i32 source = literals_, sink = literals_ + 1;
        if (literal == sink) return at++ == 0 ? source : NONE;
        if (literal == source) {
            for (; at < literals_; ++at)
                if (supply_[at] > 0 || supply_[at ^ 1] < 0) return at++;
            return NONE;
        }
        const auto links = links_[index_of(literal)];
        for (; at < count(links); ++at)
            if (room(literal, links[at]) > 0 || room_back(literal ^ 1, links[at]) > 0)
                return target(literal, links[at++]);
        return at++ == count(links) && (supply_[literal] < 0 || supply_[literal ^ 1] > 0) ? sink : NONE;
    }

    // Tarjan's algorithm. Numbers the components so that what is implied comes first.
    vector<i32> strong_components() {
        const i32 size = literals_ + 2;
        vector<i32> finished(size, NONE), order(size, NONE), low(size), open;
        next_link_.assign(size, 0);
        i32 visited = 0, components = 0;
        auto enter = [&](i32 literal) {
            order[literal] = low[literal] = visited++;
            open.push_back(literal), path_.push_back(literal);
        };
        path_.clear();
        for (i32 root = 0; root < size; ++root) {
            if (order[root] == NONE) enter(root);
            while (!path_.empty()) {
                const i32 literal = path_.back();
                i32 next;
                while ((next = next_implied(literal, next_link_[literal])) != NONE && order[next] != NONE)
                    if (finished[next] == NONE) low[literal] = std::min(low[literal], order[next]);
                if (next != NONE) {
                    enter(next);
                    continue;
                }
                path_.pop_back();
                if (!path_.empty()) low[path_.back()] = std::min(low[path_.back()], low[literal]);
                if (low[literal] < order[literal]) continue;
                for (; finished[literal] == NONE; open.pop_back()) finished[open.back()] = components;
                ++components;
            }
        }
        return finished;
    }
};

// Coefficients count in units of 2^exponent, and must add up to less than 2^(bits - 3) of them.
inline vector<i32> roof_fixings(const Couplings& couplings, View<double> linear, int exponent, int bits,
                                Watch watch) {
    if (bits <= 64) return RoofDual<i64>(couplings, linear, exponent, watch).fixings();
    return RoofDual<Wide>(couplings, linear, exponent, watch).fixings();
}

}  // namespace qpb
