// A first point under big-M rows, lowest values first. On a job shop this is a schedule without delays.
#pragma once

#include <queue>

#include "_solvers/search/followers.hpp"
#include "_solvers/search/levers.hpp"

namespace qpb {

// Takes the lowest follower that has no place yet. A row that has it wait for one that has none either is
// switched round if it can be. Any other pushes it, and it waits its turn again.
template <class Point>
void lay_out(Point& point, Levers<Point>& levers, Followers<Point>& followers, Random& random,
             Effort& effort) {
    constexpr i64 TURNS_PER_ENTRY = 4;  // more are needed only if the rows form a cycle
    using Turn = std::tuple<double, std::uint64_t, i32>;
    std::priority_queue<Turn, vector<Turn>, std::greater<>> waiting;
    auto wait = [&](i32 j) {
        waiting.emplace(point.columns[j].pushed * point.columns[j].x, random.next(), j);
    };
    for (i32 j = 0; j < point.size(); ++j)
        if (point.columns[j].pushed != 0) wait(j);
    vector<u8> is_placed(point.size());

    auto switch_round = [&](i32 r, i32 j) {
        auto is_open = [&](i64 use) {
            return point.uses.items[use].column != j && !is_placed[point.uses.items[use].column];
        };
        if (std::ranges::none_of(followers.in_row(r), is_open)) return false;
        const Move move = levers.best_for(r, random);
        const double cost = move ? point.move(move.column, move.change) : 0;
        const bool works =
            move && std::ranges::all_of(point.worsened, [&](i32 other) { return followers.mend(other); });
        if (works) levers.list_trial(), point.keep(cost);
        point.undo();
        return works;
    };

    for (i64 left = TURNS_PER_ENTRY * std::ssize(point.uses.items); !waiting.empty() && left > 0; --left) {
        const i32 j = std::get<2>(waiting.top());
        const Column& column = point.columns[j];
        waiting.pop();
        double push = 0;
        for (const bool may_switch : {false, true})  // only once nothing else holds it back
            for (i64 use = point.uses.starts[j]; use < point.uses.starts[j + 1] && !(may_switch && push > 0);
                 ++use) {
                const i32 r = point.uses.items[use].row;
                if (followers.push_of(use) <= 0) continue;
                if (may_switch ? !switch_round(r, j) : levers.of(r).empty())
                    push = std::max(push, followers.push_of(use));
            }
        const double change = column.within_bounds(column.pushed * column.at_least(push));
        if (change != 0) {
            const double cost = point.move(j, change);
            levers.list_trial(), point.keep(cost), wait(j);
        }
        is_placed[j] = change == 0;
        effort.spend(50 + 10 * point.uses[j].size() + std::exchange(point.work, 0));
    }
}

}  // namespace qpb
