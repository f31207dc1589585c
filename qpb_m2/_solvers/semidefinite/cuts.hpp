// Keeps a relaxation's lists of cuts: each cut once, in a standard form, and in order.
#pragma once

#include <random>

#include "_solvers/semidefinite/relaxation.hpp"

namespace qpb::sdp {

using Random = std::minstd_rand;

template <i32 SIZE>
struct Violated {
    float by;
    std::array<i32, SIZE> members;
};

// False if a spin comes twice. Smaller cuts imply such a one.
template <size_t SIZE>
bool standardise(std::array<i32, SIZE>& members) {
    std::ranges::sort(members);
    const bool is_negated = is_negative(members[0]);
    for (i32& member : members) member ^= is_negated;
    return std::ranges::adjacent_find(members, {}, index_of) == members.end();
}

// Those before `sorted` are in order already. Equal cuts become one, with the sum of their multipliers.
template <i32 SIZE>
void put_in_order(vector<Cut<SIZE>>& cuts, i32 sorted = 0) {
    const auto is_before = [](const Cut<SIZE>& a, const Cut<SIZE>& b) {
        i32 k = 0;
        while (k + 1 < SIZE && a.members[k] == b.members[k]) ++k;
        return a.members[k] < b.members[k];
    };
    std::sort(cuts.begin() + sorted, cuts.end(), is_before);
    std::inplace_merge(cuts.begin(), cuts.begin() + sorted, cuts.end(), is_before);
    i32 kept = 0;
    for (const Cut<SIZE>& cut : cuts) {
        if (kept && !is_before(cuts[kept - 1], cut))
            cuts[kept - 1].multiplier += cut.multiplier;
        else
            cuts[kept++] = cut;
    }
    cuts.resize(kept);
}

template <i32 SIZE>
void add_most_violated(vector<Cut<SIZE>>& cuts, vector<Violated<SIZE>>& found, i32 most) {
    if (count(found) > most) {
        std::ranges::nth_element(found, found.begin() + most, std::greater(), &Violated<SIZE>::by);
        found.resize(most);
    }
    const i32 sorted = count(cuts);
    for (Violated<SIZE>& cut : found)
        if (standardise(cut.members)) cuts.push_back({cut.members});
    put_in_order(cuts, sorted);
}

inline void drop_slack_cuts(Relaxation& r) {
    r.for_each_size(
        [&](auto& cuts) { std::erase_if(cuts, [&](auto& cut) { return !(cut.multiplier > 0); }); });
}

// Adds a parent's cut, whose members may since have been merged. Two that are now opposite cancel.
inline void inherit_cut(Relaxation& r, vector<i32>& members, float multiplier) {
    std::ranges::sort(members);
    const auto cancel = [](i32 a, i32 b) { return (a ^ b) == 1; };
    for (auto pair = members.begin(); (pair = std::ranges::adjacent_find(members, cancel)) != members.end();)
        members.erase(pair, pair + 2);
    r.for_each_size([&]<i32 SIZE>(vector<Cut<SIZE>>& cuts) {
        if (count(members) != SIZE) return;
        Cut<SIZE> cut{{}, multiplier};
        std::ranges::copy(members, cut.members.begin());
        if (standardise(cut.members)) cuts.push_back(cut);
    });
}

}  // namespace qpb::sdp
