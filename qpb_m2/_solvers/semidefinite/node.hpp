// Works on one node of the tree: tightens its relaxation until the node is pruned, or should be split.
//
// A round descends on the augmented Lagrangian, updates the multipliers, and renews the cuts. The value
// passes the target long before the multipliers are accurate enough to prove that. So from then on the cuts
// stay, and the penalty shrinks, which lets the multipliers settle.
#pragma once

#include <stdexcept>
#include <utility>

#include "_core/native/watch.hpp"
#include "_solvers/semidefinite/choices.hpp"
#include "_solvers/semidefinite/instruction_sets.hpp"
#include "_solvers/semidefinite/proof.hpp"

namespace qpb::sdp {

struct Request {
    View<i32> merges;
    Start start;
    Precise cutoff;    // the value of the best point so far
    double tolerance;  // a node is pruned if it can beat that by no more than this
    double work;       // counted seconds, after which the node is put away unfinished
    i32 lanes;
};

struct Outcome {
    bool is_pruned = false;
    double bound = -INF, estimate = -INF;
    vector<i32> pair;  // a spin, and the signed one that it more likely equals. Empty if it is unfinished
    End end;
    vector<double> point;  // if it may beat the cutoff
    double work = 0;
};

inline constexpr double SECONDS_PER_PASS = 2e-9;  // with AVX2
inline constexpr double SECONDS_PER_NODE = 1e-4;  // for the caller

class Node {
  public:
    Node(const Model& model, const Subproblem& node, const Request& request, Watch& watch)
        : model_(model),
          node_(node),
          request_(request),
          watch_(watch),
          cutoff_(request.cutoff),
          loops_(inner_loops(request.lanes)),
          random_(1 + count(request.merges) + count(request.start.cuts)),
          r_(relaxation_of(node, model, request.start, random_)),
          history_(node.size),
          gram_(node.size) {}

    Outcome solve() {
        const Verdict verdict = tighten();
        outcome_.is_pruned = verdict == Verdict::PRUNED;
        if (verdict == Verdict::SPLIT) choose_pair();
        if (verdict != Verdict::PRUNED) {
            outcome_.estimate = double(node_.constant) + r_.scale * r_.value;
            outcome_.end = stored(r_, node_);
            if (verdict == Verdict::UNFINISHED || depth() % LEVELS_BETWEEN_BOUNDS == 0) prove_a_bound();
        }
        outcome_.work = SECONDS_PER_NODE + SECONDS_PER_PASS * r_.work;
        return std::move(outcome_);
    }

  private:
    enum class Verdict { PRUNED, SPLIT, UNFINISHED };

    static constexpr i32 LEVELS_BETWEEN_BOUNDS = 3;  // an open node's bound costs as much as a node
    static constexpr i32 MAX_ROUNDS = 200, MAX_SETTLING_ROUNDS = 22;  // by then float32 has no more to give
    static constexpr i32 FIRST_ROUNDS = 4;     // from random vectors, before a round's gain means anything
    static constexpr i32 MENDING_ROUNDS = 10;  // or the children would inherit a multiplier that swings
    static constexpr i32 ROUNDS_BETWEEN_POINTS = 4;
    static constexpr i32 MAX_EXCLUSIONS = 4;  // two tied points would drive the vectors to and fro

    // In a round. Frequent new cuts beat an exact descent.
    static constexpr i32 STEPS = 11, SETTLING_STEPS = 16;
    // A node is split unless so many rounds like the last would close its gap. All nodes use the root's cuts.
    static constexpr double PATIENCE = 2.8, PATIENCE_AT_THE_ROOT = 14;
    // For each spin, on top of the gap. Settling is slow with less room than this, and a split is quicker.
    static constexpr double MARGIN = 0.02;
    // The penalty halves once the room is so many rounds' gain. Until then the value is still worth raising.
    static constexpr double ROOM_IN_GAINS = 3;

    i32 depth() const { return count(request_.merges) / 2; }

    // What the relaxation's value must reach.
    double target() const { return double(cutoff_ - node_.constant - request_.tolerance) / r_.scale; }

    Verdict tighten() {
        const bool is_cold = request_.start.spins.empty();
        double before = -INF;
        for (i32 round = 0, settling = 0; round < MAX_ROUNDS && settling < MAX_SETTLING_ROUNDS; ++round) {
            if ((round || !is_cold) && exclude_nearby_point()) before = -INF;
            descend(settling ? SETTLING_STEPS : STEPS);
            const double gap = target() - r_.value, gain = r_.value - std::exchange(before, r_.value);
            if (gap < 0 && is_pruned()) return Verdict::PRUNED;
            drop_slack_cuts(r_);
            if (gap < 0 && gain < INF) {
                if (-gap > ROOM_IN_GAINS * gain) r_.penalty /= 2;
                ++settling;
                continue;
            }
            loops_.fill_gram(r_, gram_);
            if (round % ROUNDS_BETWEEN_POINTS == 0) try_rounding();
            const bool may_close =
                gap + MARGIN * r_.size < (depth() ? PATIENCE : PATIENCE_AT_THE_ROOT) * gain;
            const i32 least_rounds = r_.misses_an_equality() ? MENDING_ROUNDS : is_cold ? FIRST_ROUNDS : 0;
            if (!may_close && round >= least_rounds) break;
            loops_.separate(r_, gram_, random_);
            if (round > 1 && gain < INF && SECONDS_PER_PASS * r_.work > request_.work)
                return Verdict::UNFINISHED;
        }
        return Verdict::SPLIT;
    }

    void descend(i32 steps) {
        const i64 before = r_.work;
        loops_.descend(r_, history_, steps);
        r_.update_multipliers();
        watch_.tick(r_.work - before);
    }

    bool is_pruned() {
        constexpr double SPENT = 0.999;  // of the room. The rest is for the check's own rounding
        const double room = r_.estimate() - target();
        if (!(room > 0)) return false;
        const double bound = checked(lagrangian_of(r_, node_), r_, SPENT * room);
        return is_enough(node_, bound, cutoff_, request_.tolerance);
    }

    // For a node that stays open. It spoils the relaxation.
    void prove_a_bound() {
        constexpr i32 ROUNDS = 3, TRIES = 24;
        for (i32 round = 0; round < ROUNDS; ++round) r_.penalty /= 3, descend(2 * STEPS);
        const Check check = lagrangian_of(r_, node_);
        // The first room is a small part of the gap, and about the least that a check ever accepts.
        double bound = -INF, room = std::max(std::abs(target() - r_.estimate()) / 32, 1e-3 * r_.size);
        for (i32 tried = 0; bound == -INF && tried < TRIES; ++tried, room *= 1.5) {
            bound = checked(check, r_, room);
            watch_.tick(r_.size * r_.size);
        }
        if (bound == -INF) return;
        // An excluded point costs no less than the cutoff.
        outcome_.bound = std::nextafter(std::min(double(node_.constant + bound), double(cutoff_)), -INF);
    }

    // Evaluates a point exactly, so that the cutoff is at most its value.
    void offer(View<double> spins) {
        const vector<double> point = node_.point_for(spins);
        const Precise value = model_.value(point);
        if (value.high < INF && (value - cutoff_).high < 0) cutoff_ = value, outcome_.point = point;
        r_.work += 2 * count(model_.weight);
    }

    void try_rounding() {
        constexpr double BLUR = 1e-4;  // for each spin, in the rough value
        const Rounded point = rounded(r_, gram_, random_);
        if (point.value < double(cutoff_ - node_.constant) / r_.scale + BLUR * r_.size) offer(point.spins);
    }

    // Whether there is one, and it is new.
    bool exclude_nearby_point() {
        const vector<Entry> point = nearby_point(r_);
        if (point.empty() || point == r_.exclusion.point || ++exclusions_ > MAX_EXCLUSIONS) return false;
        vector<double> spins;
        for (Entry entry : point) spins.push_back(entry.value);
        offer(spins);
        r_.exclusion = {point};
        return true;
    }

    void choose_pair() {
        loops_.fill_gram(r_, gram_);
        const auto [one, other] = pair_to_merge(r_, gram_);
        const vector<i32> spins = node_.representatives();
        outcome_.pair = {spins[one], with_sign(spins[index_of(other)], is_negative(other))};
    }

    const Model& model_;
    const Subproblem& node_;
    const Request& request_;
    Watch& watch_;
    Precise cutoff_;
    InnerLoops loops_;
    Random random_;
    Relaxation r_;
    History history_;
    Gram gram_;
    i32 exclusions_ = 0;
    Outcome outcome_;
};

inline Outcome solve_node(const Model& model, const Request& request, Watch watch) {
    if (model.size > MAX_SPINS) throw std::invalid_argument("too many spins for the semidefinite bound");
    const auto node = Subproblem::of(model, request.merges);
    if (node && node->size > 1 && is_enough(*node, termwise_bound(*node), request.cutoff, request.tolerance))
        return {.is_pruned = true, .work = SECONDS_PER_NODE};
    if (node && node->size > 1) return Node(model, *node, request, watch).solve();
    Outcome leaf{.is_pruned = true, .work = SECONDS_PER_NODE};
    if (node) leaf.point = node->point_for(vector{1.0});
    return leaf;
}

}  // namespace qpb::sdp
