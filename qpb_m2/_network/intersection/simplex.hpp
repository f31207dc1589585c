// The primal network simplex, on convex arcs.
//
// A convex arc is linear between breakpoints. In the basis it stays on one such segment, and outside it has
// one price forwards and one backwards. Wide arcs start with few breakpoints, and get more in each phase.
// What the start leaves unbalanced is carried by artificial arcs, which cost more than any path.
#pragma once

#include "_network/intersection/basis.hpp"
#include "_network/intersection/pricing.hpp"

namespace qpb {

template <class Cost>
class Simplex {
  public:
    // Any flows within bounds will do.
    Simplex(Circulation<Cost>& circulation, Watch& watch)
        : circulation_(circulation), arcs_(circulation.arcs), watch_(watch), root_(circulation.nodes()) {
        list_arcs();
    }

    // False if there is no circulation. `forest` gives each node an arc to its parent, or NONE: it suggests
    // the first basis, and is left as the last. The circulation is up to date even if the time runs out.
    bool solve(vector<i32>& forest, i64 first_spacing) {
        for (spacing_ = first_spacing;; spacing_ = std::max<i64>(1, spacing_ / REFINEMENT)) {
            plant(forest);
            try {
                pivot_to_optimum();
            } catch (const OutOfTime&) {
                write_back(forest);
                throw;
            }
            write_back(forest);
            if (!is_balanced() || spacing_ == 1) return is_balanced();
        }
    }

  private:
    // Dearer than any path, even one between two nodes that kept a potential.
    static constexpr Cost ARTIFICIAL = Cost(1) << (8 * sizeof(Cost) - SPARE_BITS + 4);
    static constexpr Cost MOST_KEPT = ARTIFICIAL / 8;
    static constexpr i64 ENDLESS = i64(1) << 62;
    static constexpr i64 REFINEMENT = 4;  // halving takes as many pivots in all, and 16 takes more
    // The nodes are renumbered after so many steps in the tree, which take about ten times as long as that.
    static constexpr i64 STEPS_PER_ARC = 12, STEPS_PER_NODE = 96;

    struct Segment {
        i64 lower, upper;
        Cost slope;
    };

    Circulation<Cost>& circulation_;
    vector<Arc<Cost>>& arcs_;  // an arc in the basis holds the lower end of its segment as its flow
    Watch& watch_;
    const i32 root_;
    i64 spacing_ = 1;  // of the breakpoints; a power of two
    Basis<Cost> basis_;
    Pricing<Cost> pricing_;
    vector<i32> listed_, position_;  // the arcs in the order of pricing, and the inverse
    vector<i32> number_;             // of each node, in the basis and the prices

    // A block offers no real choice if its arcs are alike, as neighbours are, or every k-th of a regular
    // model.
    void list_arcs() {
        const i32 arcs = count(arcs_);
        i32 stride = i32(std::sqrt(arcs));
        while (std::gcd(stride, arcs) > 1) ++stride;
        position_.assign(arcs, NONE), listed_.reserve(arcs);
        for (i32 step = 0, index = 0; step < arcs;
             ++step, index += index + stride < arcs ? stride : stride - arcs) {
            auto& arc = arcs_[index];
            if (arc.tail == arc.head)
                arc.settle(0);
            else if (arc.lower < arc.upper)
                position_[index] = count(listed_), listed_.push_back(index);
        }
        pricing_.prices.resize(listed_.size());
    }

    // The segment in which a step from the arc's flow would lie.
    Segment segment(const Arc<Cost>& arc, bool backwards) const {
        if (arc.half == 0) return {arc.lower, arc.upper, arc.slope};
        const i64 start = (arc.flow - backwards) & -spacing_;
        return {std::max(start, arc.lower), std::min(start + spacing_, arc.upper),
                arc.slope + arc.half * (2 * start + spacing_)};
    }

    void price(i32 position) {
        const auto& arc = arcs_[listed_[position]];
        pricing_.prices[position] = {number_[arc.tail], number_[arc.head],
                                     arc.flow < arc.upper ? segment(arc, false).slope : CLOSED<Cost>,
                                     arc.flow > arc.lower ? -segment(arc, true).slope : CLOSED<Cost>};
    }

    // Makes a move with room a link of the basis.
    Link enter(i32 move) {
        auto& arc = arcs_[listed_[index_of(move)]];
        const auto [lower, upper, slope] = segment(arc, is_negative(move));
        const Link link{move & ~1, upper - arc.flow, arc.flow - lower};
        pricing_.prices[index_of(move)] = {number_[arc.tail], number_[arc.head], slope, -slope};
        arc.flow = lower;
        return is_negative(move) ? link.reversed() : link;
    }

    void take_flow(Link link) {
        arcs_[listed_[index_of(link.move)]].flow += is_negative(link.move) ? link.up : link.down;
    }

    i32 other_end(i32 arc, i32 node) const { return arcs_[arc].tail ^ arcs_[arc].head ^ node; }

    vector<i32> leaves_first(View<i32> forest) const {
        vector<i32> children(root_), order;
        order.reserve(root_);
        for (i32 node = 0; node < root_; ++node)
            if (forest[node] != NONE) ++children[other_end(forest[node], node)];
        for (i32 node = 0; node < root_; ++node)
            if (children[node] == 0) order.push_back(node);
        for (i32 at = 0; at < count(order); ++at)
            if (const i32 arc = forest[order[at]]; arc != NONE && --children[other_end(arc, order[at])] == 0)
                order.push_back(other_end(arc, order[at]));
        if (count(order) < root_) throw std::invalid_argument("the basis to start from is not a forest");
        return order;
    }

    // Each node passes its excess up the forest. If its arc then has no room left, it hangs on the root
    // instead.
    void plant(View<i32> forest) {
        vector<i64> excess = circulation_.excesses();
        const vector<i32> order = leaves_first(forest);
        number_.resize(root_), std::iota(number_.begin(), number_.end(), 0);
        for (i32 position = 0; position < count(listed_); ++position) price(position);
        basis_.nodes.assign(root_ + 1, {NONE, 1, {NONE, 0, 0}});
        for (i32 node : order) {
            const i32 index = forest[node];
            if (index != NONE && position_[index] != NONE) {
                auto& arc = arcs_[index];
                const i32 way = arc.tail == node ? 1 : -1, parent = other_end(index, node);
                const i64 passed =
                    way * (std::clamp(arc.flow + way * excess[node], arc.lower, arc.upper) - arc.flow);
                arc.flow += way * passed, excess[node] -= passed, excess[parent] += passed;
                if (excess[node] == 0 && arc.flow != (way > 0 ? arc.upper : arc.lower)) {
                    basis_.nodes[node] = {parent, 1, enter(with_sign(position_[index], way < 0))};
                    continue;
                }
                price(position_[index]);
            }
            basis_.nodes[node] = {
                root_, 1,
                excess[node] < 0 ? Link{NONE, -excess[node], ENDLESS} : Link{NONE, ENDLESS, excess[node]}};
        }
        basis_.thread(order);
        set_potentials();
    }

    // An artificial arc to the root may cost anything small, so its node keeps the potential that it had.
    void set_potentials() {
        auto& potential = basis_.potential;
        potential.assign(root_ + 1, 0);
        for (i32 node = basis_.next(root_); node != root_; node = basis_.next(node)) {
            const auto& [parent, size, link] = basis_.nodes[node];
            if (link.move != NONE) {
                const auto& price = pricing_.prices[index_of(link.move)];
                potential[node] =
                    potential[parent] - (is_negative(link.move) ? price.backwards : price.forwards);
            } else if (link.down == ENDLESS) {
                potential[node] = ARTIFICIAL;
            } else {
                potential[node] = std::clamp(circulation_.potential[node], -MOST_KEPT, MOST_KEPT);
            }
        }
    }

    void pivot_to_optimum() {
        for (i64 since_renumbering = 0;;) {
            const i64 pivot_work = std::exchange(basis_.work, 0);
            if ((since_renumbering += pivot_work) > STEPS_PER_ARC * count(listed_) + STEPS_PER_NODE * root_)
                renumber(), since_renumbering = 0;
            const i32 position = pricing_.choose(basis_.potential, pivot_work);
            if (position == NONE) return;
            pivot(position);
            watch_.tick(pivot_work + std::exchange(pricing_.work, 0) + 16);
        }
    }

    void renumber() {
        const vector<i32> number = basis_.renumber();
        for (i32& node : number_) node = number[node];
        for (auto& price : pricing_.prices) price.tail = number[price.tail], price.head = number[price.head];
    }

    void pivot(i32 position) {
        const auto [tail, head, forwards, backwards] = pricing_.prices[position];
        const Cost lead = basis_.potential[tail] - basis_.potential[head];
        const bool is_backwards = backwards - lead < 0;
        Link entering = enter(with_sign(position, is_backwards));
        const auto cycle = basis_.cycle(is_backwards ? head : tail, is_backwards ? tail : head, entering.up);
        basis_.push(cycle);
        entering.up -= cycle.amount, entering.down += cycle.amount;
        const Link leaving = cycle.blocked == NONE ? entering : basis_.nodes[cycle.blocked].link;
        if (leaving.move != NONE) take_flow(leaving), price(index_of(leaving.move));
        if (cycle.blocked != NONE)
            basis_.exchange(cycle, entering, is_backwards ? backwards - lead : forwards + lead);
    }

    void write_back(vector<i32>& forest) {
        for (i32 node = 0; node < root_; ++node) {
            circulation_.potential[node] = basis_.potential[number_[node]] - basis_.potential[root_];
            const Link link = basis_.nodes[number_[node]].link;
            forest[node] = link.move == NONE ? NONE : listed_[index_of(link.move)];
            if (link.move != NONE) take_flow(link);
        }
    }

    bool is_balanced() const {
        return std::ranges::all_of(
            View<typename Basis<Cost>::Node>(basis_.nodes).first(root_),
            [](const auto& node) { return node.link.move != NONE || node.link.down == 0; });
    }
};

}  // namespace qpb
