// Finds the few couplings that keep a new variable from fitting the cuts, and what they should have been.
//
// One coupling that is too weak blocks a whole cut, and all its other members are left over. So the member
// with the least room is a suspect, and is guilty if the variable fits far better without a look at it.
#pragma once

#include <utility>

#include "_network/decomposition/cut.hpp"

namespace qpb {

struct Row {
    vector<i32> partners;
    vector<double> values;

    void add(i32 partner, double value) { partners.push_back(partner), values.push_back(value); }
};

template <bool Rounded>
class Mender {
  public:
    Mender(const vector<Cut>& cuts, i32 variables)
        : cuts_(cuts), residuals_(variables), is_ignored_(variables) {}

    i64 work = 0;

    // Changes the row, and returns the partners at which it did. Each change must save `least_gain` new cuts.
    vector<i32> mend(Row& row, vector<i32> candidates, double relative_error, i32 least_gain) {
        std::ranges::sort(candidates, std::greater{},
                          [&](i32 cut) { return std::pair(cuts_[cut].members.size(), -cut); });
        vector<i32> guilty;
        Fit best = fit(row, candidates, relative_error);
        for (i32 tried = 0;
             tried < std::min(count(best.suspects), MAX_SUSPECTS) && best.new_cuts >= least_gain;) {
            const i32 suspect = best.suspects[tried++];
            is_ignored_[suspect] = true;
            Fit without = fit(row, candidates, relative_error);
            is_ignored_[suspect] = without.new_cuts + least_gain <= best.new_cuts;
            if (is_ignored_[suspect]) guilty.push_back(suspect), best = std::move(without), tried = 0;
            if (count(guilty) == MAX_GUILTY) break;
        }
        for (i32 partner : guilty) {
            is_ignored_[partner] = false;
            const size_t at = std::ranges::find(row.partners, partner) - row.partners.begin();
            if (at == row.partners.size()) row.add(partner, 0);
            row.values[at] = coupling_with(partner, best.joins);
        }
        return guilty;
    }

  private:
    // The largest blocked cuts come first, and theirs are the likely culprits. A variable has few strays.
    static constexpr i32 MAX_SUSPECTS = 6, MAX_GUILTY = 4;

    struct Fit {
        vector<Join> joins;
        vector<i32> suspects;
        i32 new_cuts = 0;
    };

    const vector<Cut>& cuts_;
    Residuals<Rounded> residuals_;
    vector<u8> is_ignored_;

    Fit fit(const Row& row, View<i32> candidates, double relative_error) {
        for (i32 k = 0; k < count(row.partners); ++k) {
            residuals_.value[row.partners[k]] = row.values[k];
            if constexpr (Rounded)
                residuals_.error[row.partners[k]] = relative_error * std::abs(row.values[k]);
        }
        Fit found;
        for (i32 cut : candidates) offer(cut, found);
        for (i32 partner : row.partners)
            found.new_cuts += std::exchange(residuals_.value[partner], 0) != 0 && !is_ignored_[partner];
        work += row.partners.size() + candidates.size();
        return found;
    }

    // As most of its first few members have it.
    i32 flip_of(View<i32> members) const {
        int votes = 0;
        for (i32 member : members.first(std::min<size_t>(members.size(), 5))) {
            const double room =
                is_ignored_[index_of(member)] ? 0 : times_sign(residuals_.value[index_of(member)], member);
            votes += (room > 0) - (room < 0);
        }
        return votes < 0;
    }

    void offer(i32 index, Fit& found) {
        const Cut& cut = cuts_[index];
        const i32 flip = flip_of(cut.members);
        double least = INF, second = INF;
        i32 poorest = NONE;
        for (i32 member : cut.members) {
            if (is_ignored_[index_of(member)]) continue;
            const double room = times_sign(residuals_.value[index_of(member)], member ^ flip);
            second = std::min(second, std::max(least, room)), ++work;
            if (second <= 0) return;
            if (room < least) least = room, poorest = index_of(member);
        }
        if (poorest == NONE) return;
        const double error = Rounded ? std::max(cut.share.error, residuals_.error[poorest]) : 0;
        const bool is_whole = least >= cut.share.weight - error;
        if (!is_whole && least < second - error && std::ranges::count(found.suspects, poorest) == 0)
            found.suspects.push_back(poorest);
        if (least <= 0) return;
        const Share share{is_whole ? cut.share.weight : least, error};
        for (i32 member : cut.members)
            if (!is_ignored_[index_of(member)])
                residuals_.subtract(index_of(member), times_sign(share.weight, member ^ flip), error);
        found.joins.push_back({index, flip ? -1 : 1, share});
        found.new_cuts += !is_whole;
    }

    double coupling_with(i32 partner, View<Join> joins) const {
        double coupling = 0;
        for (const Join& join : joins)
            for (i32 member : cuts_[join.cut].members)
                if (index_of(member) == partner)
                    coupling += times_sign(join.sign * join.share.weight, member);
        return coupling;
    }
};

}  // namespace qpb
