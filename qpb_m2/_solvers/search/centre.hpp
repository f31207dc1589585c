// The feasible point from which a searcher's restarts leave.
#pragma once

#include "_solvers/search/point.hpp"

namespace qpb {

class Centre {
  public:
    const vector<double>& x() const { return x_; }  // empty while there is none

    // After each run. It moves to a point that is at most so much worse.
    template <class Point>
    void offer(const Point& point, double allowance, i64 work) {
        age_ += work;
        if (point.broken > 0 || point.energy > energy_ + allowance) return;
        x_.clear(), energy_ = point.energy;
        for (const Column& column : point.columns) x_.push_back(column.x);
        if (energy_ + VISIBLE_GAIN * std::abs(energy_) < lowest_) lowest_ = energy_, gained_at_ = age_;
    }

    bool is_a_trap() const {
        return !x_.empty() && age_ - gained_at_ > PATIENCE * gained_at_ + PER_COLUMN * std::ssize(x_);
    }

  private:
    // The work without a gain that makes it a trap: so many times what it took to get there, and some
    // thousands of sweeps. Less of it cuts the long annealing of a large model short.
    static constexpr i64 PATIENCE = 3, PER_COLUMN = 200'000;

    vector<double> x_;
    double energy_ = INF, lowest_ = INF;
    i64 age_ = 0, gained_at_ = 0;  // in work
};

}  // namespace qpb
