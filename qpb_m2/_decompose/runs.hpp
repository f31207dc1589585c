// The cuts in an order where each variable's cuts form a few runs, so that a sum over
// them is a difference of prefix sums.
//
// Keeping the two halves of a split cut side by side is all it takes: a long path in the
// hidden tree arises by splitting, so its cuts stay together.
#pragma once

#include "_native/base.hpp"

namespace qpb {

class Runs {
  public:
    // The cuts at positions [begin, end) hold one variable with one sign.
    struct Span {
        i32 begin, end;
        i32 member;
    };

    explicit Runs(i32 variables) : latest_(variables, NONE) {}

    i32 next(i32 cut) const { return links_[cut].next; }
    i32 previous(i32 cut) const { return links_[cut].previous; }

    // Places the newest cut after `cut`, and so inside every run that holds `cut`; or first, if NONE.
    void insert_after(i32 cut) {
        const i32 added = count(links_), following = cut == NONE ? first_ : next(cut);
        links_.push_back({cut, following});
        (cut == NONE ? first_ : links_[cut].next) = added;
        if (following != NONE) links_[following].previous = added;
    }

    // Records that a signed variable is in the cuts from `first` to `last`.
    void add(i32 member, i32 first, i32 last) {
        i32& latest = latest_[index_of(member)];
        runs_.push_back({first, next(last), member, latest});
        latest = count(runs_) - 1;
    }

    // The cuts by position, and the runs of some variables as positions.
    void lay_out(View<i32> variables, vector<i32>& order, vector<Span>& spans) {
        order.clear(), spans.clear();
        position_.resize(links_.size());
        for (i32 cut = first_; cut != NONE; cut = next(cut)) {
            position_[cut] = count(order);
            order.push_back(cut);
        }
        for (i32 variable : variables)
            for (i32 at = latest_[variable]; at != NONE; at = runs_[at].older) {
                const Run& run = runs_[at];
                spans.push_back({position_[run.first], run.stop == NONE ? count(order) : position_[run.stop],
                                 run.member});
            }
    }

  private:
    struct Link {
        i32 previous, next;
    };
    struct Run {
        i32 first, stop;  // `stop` is the cut after the last
        i32 member;
        i32 older;  // the same variable's previous run
    };

    vector<Link> links_;
    i32 first_ = NONE;
    vector<Run> runs_;
    vector<i32> latest_, position_;
};

}  // namespace qpb
