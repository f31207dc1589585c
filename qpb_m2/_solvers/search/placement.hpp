// The cheapest place for one item among others that stay where they are.
#pragma once

#include <array>
#include <optional>
#include <utility>

#include "_core/native/base.hpp"

namespace qpb {

inline constexpr size_t MAX_COORDINATES = 4;  // of an item: three in space, and one in time

// Coordinates count in the way that rows push them, so that lower is never dearer.
using Place = std::array<double, MAX_COORDINATES>;

struct Region {
    Place least, most;

    static Region all() {
        Region region;
        region.least.fill(-INF), region.most.fill(INF);
        return region;
    }
    bool has(const Place& place) const {
        bool is_inside = true;
        for (size_t k = 0; k < MAX_COORDINATES; ++k)
            is_inside &= (least[k] <= place[k]) & (place[k] <= most[k]);
        return is_inside;
    }
};

struct Placement {
    Region room;              // which it may leave upwards, at a price
    Place prices{};           // for a unit of each coordinate
    double excess_price = 0;  // for a unit beyond the room
    Groups<Region> options;   // it must lie in one of each group

    // Best first, from the lowest corner. A place that no option of some group has is pushed into each of
    // them.
    std::optional<Place> cheapest(i64& work) {
        constexpr i32 MAX_NODES = 3000;
        open_.assign(1, {0.0, room.least});
        std::optional<Place> last;
        for (i32 nodes = 0, group = 0; !open_.empty() && nodes < MAX_NODES; ++nodes) {
            std::ranges::pop_heap(open_, std::greater());
            const Place place = open_.back().second;
            open_.pop_back(), work += 40;
            if (std::exchange(last, place) == place) continue;  // it was reached in another order
            i32 held = 0;
            for (; held < options.size() && holds(group, place); ++held) group = (group + 1) % options.size();
            if (work += 15 * held; held == options.size()) return place;
            for (const Region& option : options[group]) push(place, option), work += 20;
        }
        return {};
    }

  private:
    vector<std::pair<double, Place>> open_;

    bool holds(i32 group, const Place& place) const {
        return std::ranges::any_of(options[group], [&](const Region& option) { return option.has(place); });
    }

    void push(Place place, const Region& option) {
        double cost = 0;
        for (size_t k = 0; k < MAX_COORDINATES; ++k) {
            place[k] = std::max(place[k], option.least[k]);
            cost += prices[k] * (place[k] - room.least[k]) +
                    excess_price * std::max(place[k] - room.most[k], 0.0);
        }
        if (option.has(place)) open_.emplace_back(cost, place), std::ranges::push_heap(open_, std::greater());
    }
};

}  // namespace qpb
