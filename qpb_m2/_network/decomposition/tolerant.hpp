// The greedy decomposition of couplings of which a few are strays.
//
// A variable that would make many new cuts has its couplings mended first. That needs cuts that are large
// enough to outvote a stray, so the caller may name variables to be added last.
#pragma once

#include "_network/decomposition/greedy.hpp"
#include "_network/decomposition/mending.hpp"

namespace qpb {

// If it `failed`, the cuts are those of the variables that were added until then.
struct NearDecomposition : Decomposition {
    vector<i32> mended;  // pairs of variables
};

template <bool Rounded>
class Tolerant : Greedy<Rounded> {
    using Base = Greedy<Rounded>;
    using Base::cuts_, Base::input_, Base::joins_, Base::residuals_, Base::size_;

  public:
    Tolerant(const DecomposeInput& input, View<u8> is_late, Watch& watch)
        : Base(input, watch), is_late_(is_late), late_rows_(is_late.size()), mender_(cuts_, size_) {}

    NearDecomposition run() {
        found_.failed.assign(1, !(add_early() && add_late()));
        this->write_cuts(found_, [](i32) { return true; });
        return std::move(found_);
    }

  private:
    // A path in a tree often splits two cuts and starts another, so mending must save more than that. By the
    // time of the late variables few cuts are still unknown.
    static constexpr i32 EARLY_GAIN = 4, LATE_GAIN = 2;

    const View<u8> is_late_;  // empty if none is
    vector<Row> late_rows_;
    Mender<Rounded> mender_;
    NearDecomposition found_;
    Row row_;
    i64 added_ = 0;

    bool add_early() {
        for (i32 step = 0; step < size_; ++step) {
            const i32 variable = input_.couplings.visit(step);
            if (step + 2 < size_) input_.couplings.prefetch_row(input_.couplings.visit(step + 2));
            View<i32> partners = input_.couplings.columns_of(variable);
            View<double> values = input_.couplings.values_of(variable);
            if (!is_late_.empty()) {
                row_.partners.clear(), row_.values.clear();
                for (i32 k = 0; k < count(partners); ++k)
                    if (is_late_[variable])
                        late_rows_[variable].add(partners[k], values[k]);
                    else if (is_late_[partners[k]])
                        late_rows_[partners[k]].add(variable, values[k]);
                    else
                        row_.add(partners[k], values[k]);
                partners = row_.partners, values = row_.values;
            }
            if (!add(variable, partners, values, EARLY_GAIN)) return false;
        }
        return true;
    }

    bool add_late() {
        for (i32 step = 0; step < count(is_late_); ++step) {
            const Row& row = late_rows_[input_.couplings.visit(step)];
            if (!add(input_.couplings.visit(step), row.partners, row.values, LATE_GAIN)) return false;
        }
        return true;
    }

    // False once the cuts and strays are more than a tree and the spare cuts have room for.
    bool add(i32 variable, View<i32> partners, View<double> values, i32 least_gain) {
        ++added_;
        if (partners.empty()) return true;
        const i32 open = this->fit(variable, partners, values);
        if (const i32 new_cuts = cuts_to_make(partners, open); new_cuts < least_gain || !has_a_large_cut_) {
            this->commit(variable, partners, open);
        } else {
            for (i32 partner : partners) residuals_.value[partner] = 0;
            Row row{{partners.begin(), partners.end()}, {values.begin(), values.end()}};
            for (i32 partner : mender_.mend(row, shelved_under(partners), this->relative_error(), least_gain))
                found_.mended.insert(found_.mended.end(), {variable, partner});
            this->watch_.tick(std::exchange(mender_.work, 0));
            this->commit(variable, row.partners, this->fit(variable, row.partners, row.values));
        }
        has_a_large_cut_ |= !joins_.empty();
        return count(cuts_) + count(found_.mended) / 2 <= 2 * added_ + input_.spare_cuts;
    }

    bool has_a_large_cut_ = false;  // of three or more; among pairs alone there is no majority

    i32 cuts_to_make(View<i32> partners, i32 open) const {
        i32 cuts = 0;
        for (const Join& join : joins_) cuts += join.share.weight != cuts_[join.cut].share.weight;
        if (open > 0)
            for (i32 partner : partners) cuts += residuals_.value[partner] != 0;
        return cuts;
    }

    vector<i32> shelved_under(View<i32> partners) const {
        vector<i32> cuts;
        for (i32 partner : partners)
            for (i32 cut = this->shelves_[partner].first; cut != NONE; cut = this->cards_[cut].next_on_shelf)
                cuts.push_back(cut);
        return cuts;
    }
};

inline NearDecomposition decompose_nearly(const DecomposeInput& input, View<u8> is_late, Watch watch) {
    if (input.roundoff == 0) return Tolerant<false>(input, is_late, watch).run();
    return Tolerant<true>(input, is_late, watch).run();
}

}  // namespace qpb
