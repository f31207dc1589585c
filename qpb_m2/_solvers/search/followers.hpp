// Columns that the others define: a start time, a position, a maximum.
//
// Each stays as near one bound as its rows let it, and a row pushes at most one. So settling them is a search
// for longest paths, and a choice of big-M rows that cannot hold together shows as a cycle.
#pragma once

#include "_solvers/search/point.hpp"

namespace qpb {

template <class Point>
class Followers {
  public:
    explicit Followers(Point& point)
        : point_(point),
          in_row_(count(point.rows),
                  [&](auto put) {
                      for (i64 use = 0; use < std::ssize(point.uses.items); ++use)
                          if (const auto [row, j, slope] = point.uses.items[use];
                              point.columns[j].pushed != 0)
                              put(row, use);
                  }),
          visits_(point.size()),
          is_queued_(point.size()),
          reach_(point.rows.size()) {}

    // Once the point has its slopes.
    void refresh() {
        for (i64 use : in_row_.items) {
            const auto [r, j, slope] = point_.uses.items[use];
            const double step = point_.columns[j].is_continuous ? 0 : std::nextafter(std::abs(slope), 0.0);
            reach_[r] = std::max({reach_[r], step, point_.rows[r].tolerance});
        }
    }

    bool exist() const { return !in_row_.items.empty(); }

    View<i64> in_row(i32 r) const { return in_row_[r]; }  // as uses

    // How far its row pushes a follower on: 0 if the row is tight, and less if it has room.
    double push_of(i64 use) const {
        return push_at(point_.uses.items[use], point_.rows[point_.uses.items[use].row].level);
    }

    // Whether a broken row is a follower's to mend.
    bool mend(i32 r) const {
        return exist() && std::ranges::any_of(in_row_[r], [&](i64 use) { return push_of(use) > 0; });
    }

    // What settling them adds to the trial. Infinite if that meets a cycle; and,
    // if the trial's cost is given, if it could not gain.
    double settle(double cost = -INF) {
        if (!exist()) return 0;
        size_t seen = 0;
        const bool is_eased = queue_since(seen);
        double added = is_eased || cost == -INF || !only_pushes(cost) ? 0 : INF;
        while (!queue_.empty() && added < INF) {
            std::ranges::pop_heap(queue_, std::greater());
            const i32 j = queue_.back().second;
            queue_.pop_back(), is_queued_[j] = false;
            const double change = change_of(j);
            if (change == 0) continue;
            added += ++visits_[j] > MAX_VISITS ? INF : point_.move(j, change);
            queue_since(seen, j);
        }
        for (const auto& [order, j] : queue_) is_queued_[j] = false;
        for (const auto& step : point_.steps) visits_[step.column] = 0;
        queue_.clear();
        return added;
    }

    // The change that mends one of a follower's broken rows, or else takes up its slack.
    double random_change(i32 j, Random& random) {
        const Column& column = point_.columns[j];
        const i64 begin = point_.uses.starts[j], length = point_.uses.starts[j + 1] - begin;
        point_.work += 3 * length;
        for (i64 k = 0, from = random.below(i32(length)); k < length; ++k)
            if (const double push = push_of(begin + (from + k) % length); push > 0)
                return column.within_bounds(column.pushed * column.at_least(push));
        return change_of(j);
    }

  private:
    // In the order of their old values most move once, and those beside a changed row two or three times.
    static constexpr u8 MAX_VISITS = 4;

    Point& point_;
    Groups<i64> in_row_;  // uses
    vector<std::pair<double, i32>> queue_;
    vector<u8> visits_, is_queued_;
    vector<double> reach_;  // by row: with no more room than this, it may be what holds a follower

    double push_at(const Use& use, double level) const {
        const Row& row = point_.rows[use.row];
        const double slope = use.slope * point_.columns[use.column].pushed;
        const double excess = slope > 0 ? row.lower - level : level - row.upper;
        if (slope == 0 || excess == -INF) return -INF;
        return std::abs(excess) <= row.tolerance ? 0 : excess / std::abs(slope);
    }

    // A row that was broken before the trial pushes no further, since it may be what is left of a cycle.
    double change_of(i32 j) {
        const Column& column = point_.columns[j];
        double most = -INF;
        for (const Use& use : point_.uses[j]) {
            const Row& row = point_.rows[use.row];
            const double slope = use.slope * column.pushed;
            if ((slope > 0 ? row.lower - row.level : row.level - row.upper) < most * std::abs(slope))
                continue;
            const double push = push_at(use, row.level);
            most = std::max(most, row.kept_paid > 0 ? std::min(push, 0.0) : push);
        }
        point_.work += 20 + 3 * point_.uses[j].size();
        return column.within_bounds(column.pushed * column.at_least(most));
    }

    // Queues the followers whose rows have come to push them, or ceased to hold them. Returns whether any has
    // ceased to.
    bool queue_since(size_t& seen, i32 settled = NONE) {
        bool is_eased = false;
        for (point_.work += 4 * (point_.levels.size() - seen); seen < point_.levels.size(); ++seen) {
            const auto [r, before] = point_.levels[seen];
            const Row& row = point_.rows[r];
            const bool was_tight = std::min(before - row.lower, row.upper - before) <= reach_[r];
            if (!was_tight && row.paid == 0) continue;
            for (i64 at : in_row_[i32(r)]) {
                const Use& use = point_.uses.items[at];
                if (point_.work += 15; use.column == settled) continue;
                const Column& column = point_.columns[use.column];
                const double now = push_of(at);
                const bool has_ceased = was_tight && now < 0 && (now > -INF || point_.has_products());
                is_eased |= has_ceased;
                if ((has_ceased || now > 0) && !std::exchange(is_queued_[use.column], true))
                    queue_.emplace_back(column.pushed * column.x, use.column),
                        std::ranges::push_heap(queue_, std::greater());
            }
        }
        return is_eased;
    }

    // Whether the trial breaks followers' rows, and gains nothing elsewhere. Most flips of a big M are such.
    bool only_pushes(double cost) const {
        constexpr double ROUNDING = 1e-9;
        double owed = 0;
        for (i32 r : point_.worsened) owed += mend(r) ? point_.rows[r].rise() : 0;
        return owed > 0 && cost >= (1 - ROUNDING) * owed;
    }
};

}  // namespace qpb
