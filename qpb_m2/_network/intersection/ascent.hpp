// Guesses the potentials by coordinate ascent on the dual: each node in turn takes the one that balances it.
//
// On strictly convex arcs that converges, at a small part of the simplex's cost. On linear ones it is only
// good for placing small nodes between hubs. It is a guess, so it works in float32, on amounts that need not
// be whole.
#pragma once

#include "_network/intersection/circulation.hpp"

namespace qpb {

template <class Cost>
class Ascent {
  public:
    // The nodes that are fixed, if any, keep their potentials.
    Ascent(Circulation<Cost>& circulation, Watch& watch, View<u8> is_fixed = {})
        : circulation_(circulation),
          watch_(watch),
          nodes_(circulation.nodes()),
          change_(nodes_),
          need_(nodes_) {
        list_sides(is_fixed);
    }

    // Returns how far the potentials moved, summed over the arcs' ends.
    double sweep() {
        double moved = 0;
        // A root comes last, and so ends level with a row that has slack.
        for (i32 node = nodes_ - 1; node >= 0; --node) {
            const float before = change_[node];
            balance(node);
            moved += count(sides_of(node)) * double(std::abs(change_[node] - before));
        }
        return moved;
    }

    // Whether the sweeps came near to rest, before they slowed down too much.
    bool converge() {
        vector<double> moved{sweep()};
        auto is_slow = [&] {
            return count(moved) > PATIENCE && !(moved.back() < PROGRESS * moved.end()[-1 - PATIENCE]);
        };
        while (moved.back() > AT_REST * bends_ && count(moved) < MAX_SWEEPS && !is_slow())
            moved.push_back(sweep());
        return moved.back() <= NEAR_REST * bends_;
    }

    void write_potentials() {
        constexpr double MOST = double(CLOSED<Cost> / 1024);
        for (i32 node = 0; node < nodes_; ++node)
            if (std::abs(change_[node]) < MOST)
                circulation_.potential[node] += Cost(std::rint(change_[node]));
    }

  private:
    static constexpr double AT_REST = 0.001, NEAR_REST = 0.5;  // units by which a sweep moves a typical arc
    static constexpr i32 MAX_SWEEPS = 1000, PATIENCE = 8;  // so many sweeps must leave less than this share
    static constexpr double PROGRESS = 0.85;
    static constexpr double SURPRISE = 0.2, NEGLIGIBLE = 0.01;  // a share of the imbalance, and units
    static constexpr float OVER = 1.6;  // 1.5 suits transport best, and 1.7 a random network
    static constexpr float FAR = std::numeric_limits<float>::max();

    // An arc as one end sees it. As that end's potential falls from `begins` by `length`, its outflow rises
    // by `width`. A linear arc has the length 0.
    struct Side {
        i32 other;
        float begins;  // less the other end's potential, until it is gathered
        float length, width;

        float outflow(float potential) const {
            if (length == 0) return potential <= begins ? width : 0;
            return width * std::clamp((begins - potential) / length, 0.0f, 1.0f);
        }
        float slope(float potential) const {
            return potential < begins && potential > begins - length ? width / length : 0;
        }
    };

    Circulation<Cost>& circulation_;
    Watch& watch_;
    const i32 nodes_;
    vector<i64> starts_;
    vector<Side> sides_, open_;
    vector<float> change_;  // of the potentials
    vector<double> need_;   // the outflow that balances a node, beyond the least that its arcs allow
    double bends_ = 0;      // what one more unit adds to the marginal cost, summed over the arcs' ends

    View<Side> sides_of(i32 node) const {
        return View<Side>(sides_).subspan(starts_[node], starts_[node + 1] - starts_[node]);
    }

    // A width is rounded, and the bound that is nearer to 0 is the one to keep exact.
    static double least_outflow(i64 least, i64 most) {
        return most < -least ? double(most) - float(double(most - least)) : double(least);
    }

    void list_sides(View<u8> is_fixed) {
        const auto& [arcs, potential] = circulation_;
        auto moves = [&](i32 node) { return is_fixed.empty() || !is_fixed[node]; };
        starts_.assign(nodes_ + 2, 0);
        for (const auto& arc : arcs) {
            if (arc.tail == arc.head) continue;
            need_[arc.tail] -= least_outflow(arc.lower, arc.upper),
                need_[arc.head] -= least_outflow(-arc.upper, -arc.lower);
            if (arc.is_open())
                starts_[arc.tail + 2] += moves(arc.tail), starts_[arc.head + 2] += moves(arc.head);
        }
        open_.resize(std::ranges::max(starts_));
        std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
        sides_.resize(starts_.back());
        for (const auto& arc : arcs) {
            if (!arc.is_open()) continue;
            const double reduced = double(arc.slope + potential[arc.tail] - potential[arc.head]);
            const double bend = 2 * double(arc.half), range = double(arc.upper - arc.lower);
            const float length = float(bend * range), width = float(range);
            if (moves(arc.tail))
                sides_[starts_[arc.tail + 1]++] = {arc.head, float(-reduced - bend * double(arc.lower)),
                                                   length, width};
            if (moves(arc.head))
                sides_[starts_[arc.head + 1]++] = {arc.tail, float(reduced + bend * double(arc.upper)),
                                                   length, width};
            bends_ += 2 * bend;
        }
    }

    void balance(i32 node) {
        const View<Side> sides = sides_of(node);
        if (sides.empty()) return;
        watch_.tick(count(sides));
        const float potential = change_[node];
        double lack = need_[node], slope = 0;
        for (i32 k = 0; k < count(sides); ++k) {
            Side side = sides[k];
            side.begins += change_[side.other];
            lack -= side.outflow(potential), slope += side.slope(potential), open_[k] = side;
        }
        if (slope == 0 || !takes_newtons_step(node, lack, slope)) select(node, lack);
    }

    // It goes too far on purpose, which converges several times as fast, as in successive over-relaxation.
    bool takes_newtons_step(i32 node, double lack, double slope) {
        const float step = float(-OVER * lack / slope);
        double left = need_[node];
        for (const Side& side : View<Side>(open_).first(sides_of(node).size()))
            left -= side.outflow(change_[node] + step);
        const bool is_good = std::abs(left - (1 - OVER) * lack) <= SURPRISE * std::abs(lack) + NEGLIGIBLE;
        if (is_good) change_[node] += step;
        return is_good;
    }

    // The outflow is piecewise linear in the potential, so balancing it is a selection among its breakpoints.
    // Each round settles the sides that have none within the bracket.
    void select(i32 node, double lack) {
        const View<Side> sides = sides_of(node);
        float &potential = change_[node], low = -FAR, high = FAR;
        double left = need_[node], slope = 0;  // the settled sides give `need - left - slope * potential`
        for (i32 open = count(sides); lack != 0;) {
            (lack < 0 ? low : high) = potential;
            watch_.tick(open);
            i32 kept = 0;
            for (i32 k = 0; k < open; ++k) {
                const Side side = open_[k];
                const float ends = side.begins - side.length;
                const bool is_full = ends >= high, is_empty = side.begins <= low;
                left -= is_full ? side.width : 0;
                if (ends <= low && side.begins >= high) {
                    const double rate = double(side.width) / side.length;
                    slope += rate, left -= rate * side.begins;
                } else {
                    open_[kept] = side, kept += !(is_full | is_empty);
                }
            }
            if ((open = kept) == 0) {
                if (slope > 0)
                    potential = std::clamp(float(-left / slope), low, high);
                else
                    potential = (left > 0 && low > -FAR) || high == FAR ? low : high;
                if (slope > 0 || left != 0) return;
                potential = high == FAR ? std::nextafter(low, FAR) : high;
                break;
            }
            const Side& pivot = open_[open / 2];
            potential = pivot.begins < high ? pivot.begins : pivot.begins - pivot.length;
            if (!(low < potential && potential < high)) return void(potential = 0);  // it has overflowed
            lack = left + slope * potential;
            for (i32 k = 0; k < open; ++k) lack -= open_[k].outflow(potential);
        }
        centre(potential, sides);
    }

    // Where a range of potentials balances a node, the middle leaves its neighbours room to move.
    void centre(float& potential, View<Side> sides) const {
        float low = -FAR, high = FAR;
        for (const Side& side : sides) {
            const float begins = side.begins + change_[side.other], ends = begins - side.length;
            low = std::max(low, potential <= ends ? -FAR : std::min(begins, potential));
            high = std::min(high, potential > begins ? FAR : std::max(ends, potential));
        }
        if (low > -FAR && high < FAR) potential = low / 2 + high / 2;
    }
};

}  // namespace qpb
