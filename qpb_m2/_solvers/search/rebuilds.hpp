// Ruin and recreate under big-M rows. A box or an operation seldom moves by one switch, as its place is its
// relation to every other. So a move here takes a few items out, and puts each back in its cheapest place.
#pragma once

#include "_solvers/search/disjunctions.hpp"
#include "_solvers/search/followers.hpp"
#include "_solvers/search/placement.hpp"

namespace qpb {

template <class Layout>
class RebuildSearch : public Searcher {
  public:
    RebuildSearch(const Layout& layout, const Landscape& in, double scale, std::uint64_t seed)
        : point_(layout, in, scale, SwitchesFollow::YES),
          followers_(point_),
          model_(in),
          random_(seed),
          is_dropped_(point_.rows.size()) {
        for (Row& row : point_.rows) row.linear *= row.is_hard() ? DEAR : 1;
    }

    void run(Run run, Effort& effort) override {
        point_.refresh(effort), followers_.refresh(), record(point_);
        if (shares_.empty()) share_out_maxima();
        if (!run.is_restart)
            rebuild(some_items(model_.size()), run.is_first && point_.broken > 0 ? INF : 0, effort);
        run.hot *= COOLER;
        const Cooling cooling(rises_, run);
        for (const i64 begin = effort.spent(); effort.spent() - begin < run.work;) {
            const double temperature = cooling.at(double(effort.spent() - begin) / double(run.work));
            rebuild(some_items(1 + random_.below(MAX_RUINED)), temperature * *random_.luck(), effort);
        }
    }

  private:
    static constexpr double DEAR = 1e5;    // times a row's first price. No row is worth breaking here
    static constexpr double FREE = 1e-3;   // of the dearest coordinate, for one that costs nothing
    static constexpr i32 MAX_RUINED = 4;   // more seldom all find a better place
    static constexpr double COOLER = 0.2;  // than chains, since many of the rises are jumps of a makespan

    Point<Layout> point_;
    Followers<Point<Layout>> followers_;
    const Disjunctions model_;
    Random random_;
    Placement placement_;
    vector<u8> is_dropped_;  // by row
    vector<double> rises_;
    vector<double> shares_;  // by column

    // Under a makespan or a charge for a bin, most moves would cost nothing. So in choosing, each row that
    // can push a makespan pays its share as if it did, and each item in a bin pays the whole charge.
    void share_out_maxima() {
        shares_.resize(point_.size());
        for (const Use& own : point_.uses.items)
            for (i64 at : followers_.in_row(own.row)) {
                const auto [r, follower, slope] = point_.uses.items[at];
                if (!model_.is_free[follower] || model_.is_free[own.column]) continue;
                const double price = point_.gradient(follower);
                if (point_.columns[follower].is_switch()) {
                    shares_[own.column] +=
                        price * ((point_.rows[r].upper < INF ? own.slope : -own.slope) > 0);
                } else if (slope != 0) {
                    shares_[own.column] -= price * own.slope / slope / count(point_.uses[follower]);
                }
            }
    }

    double price_of(i32 j) const { return point_.gradient(j) + shares_[j]; }

    double change_in_shares() const {
        double change = 0;
        for (const auto& step : point_.steps) change += shares_[step.column] * step.change;
        return change;
    }

    // Half of the time those that lie near one, which can then share the room that they leave.
    vector<i32> some_items(i32 wanted) {
        const auto centre = model_.coordinates[random_.below(model_.size())];
        const bool is_near = random_.below(2);
        vector<std::pair<double, i32>> rated;
        for (i32 item = 0; item < model_.size(); ++item) {
            double distance = is_near ? 0 : 1;
            for (size_t k = 0; is_near && k < std::min(centre.size(), model_.coordinates[item].size()); ++k)
                distance +=
                    std::abs(point_.columns[centre[k]].x - point_.columns[model_.coordinates[item][k]].x);
            rated.emplace_back(distance * (0.1 + *random_.luck()), item);
        }
        std::ranges::sort(rated), point_.work += 30 * model_.size();
        vector<i32> items;
        for (i32 k = 0; k < std::min(wanted, model_.size()); ++k)
            items.push_back(rated[k].second), std::swap(items[k], items[random_.below(k + 1)]);
        return items;
    }

    // They go back in the opposite order, so each has its disjunctions with those that are in place.
    void rebuild(const vector<i32>& items, double threshold, Effort& effort) {
        Groups<i32> dropped;
        double cost = 0;
        for (i32 item : items) {
            for (i32 r : model_.one_hots[item])
                if (!std::exchange(is_dropped_[r], true)) cost += drop(r), dropped.items.push_back(r);
            dropped.close();
        }
        for (i32 r : dropped.items) is_dropped_[r] = false;
        for (i32 k = count(items) - 1; k >= 0 && cost < INF; --k)
            cost += put_back(items[k], dropped[k], count(items) > MAX_RUINED),
                effort.spend(std::exchange(point_.work, 0));
        if (cost < INF) cost += followers_.settle();
        const double rise = cost + change_in_shares();
        if (rise < threshold) {
            point_.keep(cost), record(point_);
        } else {
            note_rise(rise), point_.undo();
        }
        effort.spend(100 + std::exchange(point_.work, 0));
    }

    double drop(i32 r) {
        double cost = 0;
        for (i32 j : model_.options(r))
            if (point_.columns[j].x != 0) cost += point_.move(j, -1);
        return cost;
    }

    double put_back(i32 item, View<i32> one_hots, bool is_from_scratch) {
        const auto coordinates = model_.coordinates[item];
        vector<i32> disjunctions;
        double cost = 0;
        for (i32 r : one_hots)
            if (model_.is_mode(r)) {
                cost += point_.move(some_mode(r, is_from_scratch), 1);
            } else {
                disjunctions.push_back(r);
            }
        describe(item, disjunctions);
        const auto place = placement_.cheapest(point_.work);
        if (!place) return INF;
        for (size_t k = 0; k < coordinates.size(); ++k) {
            const Column& column = point_.columns[coordinates[k]];
            cost += point_.move(coordinates[k], column.within_bounds(column.pushed * (*place)[k] - column.x));
        }
        for (i32 k = 0; k < count(disjunctions); ++k) {
            const auto options = placement_.options[k];
            i32 chosen = random_.below(count(options));
            while (!options[chosen].has(*place)) chosen = (chosen + 1) % count(options);
            cost += point_.move(model_.options(disjunctions[k])[chosen], 1);
        }
        return cost;
    }

    // The cheapest of a few; or of many, when all items are out and nothing yet stands in the way.
    i32 some_mode(i32 r, bool is_from_scratch) {
        constexpr i32 FEW = 2, MANY = 8;
        const auto options = model_.options(r);
        i32 chosen = NONE;
        for (i32 left = is_from_scratch ? MANY : FEW; left > 0; --left)
            if (const i32 j = options[random_.below(count(options))];
                chosen == NONE || price_of(j) < price_of(chosen))
                chosen = j;
        return chosen;
    }

    void describe(i32 item, View<i32> disjunctions) {
        const auto coordinates = model_.coordinates[item];
        Placement& wanted = placement_;
        wanted.room = {}, wanted.prices = {}, wanted.options = {};
        for (size_t k = 0; k < coordinates.size(); ++k) {
            const Column& column = point_.columns[coordinates[k]];
            std::tie(wanted.room.least[k], wanted.room.most[k]) =
                std::minmax({column.pushed * column.lower, column.pushed * column.upper});
            for (const Use& use : point_.uses[coordinates[k]])
                if (point_.rows[use.row].is_hard())
                    narrow(wanted.room, k, use, 0, !has_free_follower(use.row));
            wanted.prices[k] = std::abs(price_of(coordinates[k]));
        }
        const double dearest = std::ranges::max(wanted.prices) > 0 ? std::ranges::max(wanted.prices) : 1;
        for (double& price : wanted.prices) price += FREE * dearest * *random_.luck();
        wanted.excess_price = DEAR * dearest;
        for (i32 r : disjunctions) {
            for (i32 option : model_.options(r))
                wanted.options.items.push_back(region_of(option, coordinates));
            wanted.options.close();
        }
    }

    bool has_free_follower(i32 r) const {
        return std::ranges::any_of(followers_.in_row(r),
                                   [&](i64 use) { return model_.is_free[point_.uses.items[use].column]; });
    }

    Region region_of(i32 option, View<i32> coordinates) {
        Region region = Region::all();
        for (const Use& own : point_.uses[option])
            for (i64 at : followers_.in_row(own.row)) {
                const Use& use = point_.uses.items[at];
                const size_t k = std::ranges::find(coordinates, use.column) - coordinates.begin();
                if (k < coordinates.size()) narrow(region, k, use, own.slope, true);
            }
        return region;
    }

    // To where a row holds, if its level is shifted. Without `is_limit`, only where it pushes the coordinate.
    void narrow(Region& region, size_t k, const Use& use, double shift, bool is_limit) {
        const Column& column = point_.columns[use.column];
        const Row& row = point_.rows[use.row];
        const double slope = use.slope * column.pushed, level = row.level + shift,
                     here = column.pushed * column.x;
        if (point_.work += 10; slope == 0) return;
        const auto [least, most] = std::minmax({(row.lower - level) / slope, (row.upper - level) / slope});
        region.least[k] = std::max(region.least[k], here + column.at_least(least));
        if (is_limit)
            region.most[k] = std::min(region.most[k], here + most + row.tolerance / std::abs(2 * slope));
    }

    // The latest refused moves that broke no row set the temperature.
    void note_rise(double rise) {
        const bool breaks_a_row = std::ranges::any_of(
            point_.worsened, [&](i32 r) { return point_.rows[r].is_hard() && point_.rows[r].rise() > 0; });
        if (breaks_a_row || rise == INF || rise <= point_.noise()) return;
        if (rises_.size() < Cooling::SAMPLE) rises_.push_back(rise);
        rises_[random_.below(count(rises_))] = rise;
    }
};

}  // namespace qpb
