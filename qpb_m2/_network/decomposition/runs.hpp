// The cuts in an order where each variable's cuts form a few runs, so that a sum over
// them is a difference of prefix sums.
//
// Keeping the two halves of a split cut side by side is all it takes: a long path in the
// hidden tree arises by splitting, so its cuts stay together.
#pragma once

#include "_core/native/base.hpp"

namespace qpb {

class Runs {
  public:
    // The cuts between two positions, which hold one variable: with a plus sign if `from` is the lower.
    struct Span {
        i32 from, to;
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
        runs_.push_back(is_negative(member) ? Run{next(last), first, latest}
                                            : Run{first, next(last), latest});
        latest = count(runs_) - 1;
    }

    // The cuts by position, and the runs of each of some variables.
    void lay_out(View<i32> variables, vector<i32>& order, Groups<Span>& spans) {
        order.clear(), spans.items.clear(), spans.starts.resize(1);
        position_.resize(links_.size() + 1);  // of each cut, after that of the end
        for (i32 cut = first_; cut != NONE; cut = next(cut)) {
            position_[cut + 1] = count(order);
            order.push_back(cut);
        }
        position_[NONE + 1] = count(order);
        for (i32 variable : variables) {
            for (i32 at = latest_[variable]; at != NONE; at = runs_[at].older)
                spans.items.push_back({position_[runs_[at].from + 1], position_[runs_[at].to + 1]});
            spans.close();
        }
    }

  private:
    struct Link {
        i32 previous, next;
    };
    struct Run {
        i32 from, to;  // as in a span: its first cut, and the one after its last
        i32 older;     // the same variable's previous run
    };

    vector<Link> links_;
    i32 first_ = NONE;
    vector<Run> runs_;
    vector<i32> latest_, position_;
};

}  // namespace qpb
