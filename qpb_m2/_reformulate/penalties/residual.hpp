// The couplings that are not explained yet, as a graph that squares are taken out of one by one.
#pragma once

#include <memory>
#include <utility>

#include "_core/native/watch.hpp"

namespace qpb {

// A column and its coefficient in a row.
struct Member {
    i32 column;
    double value;
};

class Residual {
  public:
    // `roundoff` is that of the values, and 0 if they are exact.
    Residual(const Couplings& couplings, double roundoff, Watch& watch)
        : watch_(watch),
          relative_(std::max(ARITHMETIC, ROUNDINGS * roundoff)),
          starts_(couplings.size() + 1),
          degree_(couplings.size()),
          mass_(couplings.size()),
          noise_(couplings.size()),
          slot_(couplings.size(), NONE) {
        copy(couplings);
        for (i32 i = 0; i < size(); ++i) {
            double largest = 0;
            for (double value : values_of(i))
                mass_[i] += std::abs(value), largest = std::max(largest, std::abs(value));
            noise_[i] = ROUNDINGS * roundoff * largest;
            spend(degree_[i]);
        }
    }

    i32 size() const { return count(degree_); }
    i64 entries() const { return starts_.back(); }
    i32 degree(i32 i) const { return degree_[i]; }
    double mass(i32 i) const { return mass_[i]; }
    i64 work() const { return work_; }
    void spend(i64 steps) { work_ += steps, watch_.tick(steps); }

    // Whether two numbers that describe the pair of i and j differ by rounding alone.
    bool same(double a, double b, i32 i, i32 j) const {
        return std::abs(a - b) <= relative_ * std::abs(b) + std::min(noise_[i], noise_[j]);
    }
    double relative_error() const { return relative_; }

    double at(i32 i, i32 j) {
        spend(SEARCH_STEPS);
        const auto columns = columns_of(i);
        const auto found = std::ranges::lower_bound(columns, j);
        return found != columns.end() && *found == j ? values_of(i)[found - columns.begin()] : 0;
    }

    // In the order of their columns.
    vector<Member> neighbours(i32 i) {
        vector<Member> found;
        found.reserve(degree_[i]);
        const auto columns = columns_of(i);
        const auto values = values_of(i);
        for (i32 k = 0; k < count(columns); ++k)
            if (values[k] != 0) found.push_back({columns[k], values[k]});
        spend(columns.size());
        return found;
    }

    // Lets `among` be called for some members while it lives.
    class Marked {
      public:
        Marked(Residual& graph, const vector<Member>& members) : graph_(graph), members_(members) {
            for (i32 k = 0; k < count(members); ++k) graph.slot_[members[k].column] = k;
        }
        ~Marked() {
            for (const Member& member : members_) graph_.slot_[member.column] = NONE;
        }
        // Calls `visit(k, value)` for each member k that has or had a coupling with i.
        template <class Visit>
        void among(i32 i, Visit visit) {
            const auto columns = graph_.columns_of(i);
            const auto values = graph_.values_of(i);
            if (columns.size() <= SEARCH_STEPS * members_.size()) {
                for (i32 at = 0; at < count(columns); ++at)
                    if (const i32 k = graph_.slot_[columns[at]]; k != NONE) visit(k, values[at]);
                return graph_.spend(columns.size());
            }
            for (i32 k = 0; k < count(members_); ++k) {  // i is a hub
                const auto found = std::ranges::lower_bound(columns, members_[k].column);
                if (found != columns.end() && *found == members_[k].column)
                    visit(k, values[found - columns.begin()]);
            }
            graph_.spend(SEARCH_STEPS * members_.size());
        }

      private:
        Residual& graph_;
        const vector<Member>& members_;
    };

    // Takes out curvature * a[i] * a[j]. A pair that never had a coupling gets none here.
    void subtract(const vector<Member>& row, double curvature) {
        Marked marked(*this, row);
        for (const auto [i, own] : row)
            marked.among(i, [&, i = i, own = own](i32 k, double& value) {
                const double part = curvature * (own * row[k].value);
                const double rest = same(value, part, i, row[k].column) ? 0 : value - part;
                degree_[i] += (rest != 0) - (value != 0);
                mass_[i] += std::abs(rest) - std::abs(value);
                value = rest;
            });
    }

  private:
    static constexpr double ARITHMETIC = 0x1p-48;  // of the few products and quotients that make a guess
    static constexpr double ROUNDINGS = 16;        // in a coupling and in those that it is compared with
    static constexpr size_t SEARCH_STEPS = 16;     // a binary search costs about as much as reading so many

    Watch& watch_;
    const double relative_;
    vector<i64> starts_;
    std::unique_ptr<i32[]> columns_;  // not vectors, which would first fill gigabytes with zeros
    std::unique_ptr<double[]> values_;
    vector<i32> degree_;
    vector<double> mass_, noise_;
    vector<i32> slot_;
    i64 work_ = 0;

    std::span<i32> columns_of(i32 i) {
        return {columns_.get() + starts_[i], columns_.get() + starts_[i + 1]};
    }
    std::span<double> values_of(i32 i) {
        return {values_.get() + starts_[i], values_.get() + starts_[i + 1]};
    }

    // Each row gets its earlier partners and then its later ones, in order.
    void copy(const Couplings& couplings) {
        for (i32 i = 0; i < size(); ++i) degree_[i] = couplings.length(i);
        for (i32 j : couplings.columns) ++degree_[j];
        for (i32 i = 0; i < size(); ++i) starts_[i + 1] = starts_[i] + degree_[i];
        columns_.reset(new i32[entries()]), values_.reset(new double[entries()]);

        vector<i64> next(size());  // where the half that the other rows hold goes
        vector<Member> unsorted;
        for (i32 i = 0; i < size(); ++i) {
            const i32 own = couplings.length(i);
            const i64 at = couplings.earlier ? starts_[i] : starts_[i + 1] - own;
            next[i] = couplings.earlier ? starts_[i] + own : starts_[i];
            const auto columns = couplings.columns_of(i);
            std::ranges::copy(columns, &columns_[at]),
                std::ranges::copy(couplings.values_of(i), &values_[at]);
            spend(own);
            if (std::ranges::is_sorted(columns)) continue;
            unsorted.resize(own);
            for (i32 k = 0; k < own; ++k) unsorted[k] = {columns[k], values_[at + k]};
            std::ranges::sort(unsorted, {}, &Member::column);
            for (i32 k = 0; k < own; ++k)
                columns_[at + k] = unsorted[k].column, values_[at + k] = unsorted[k].value;
            spend(SEARCH_STEPS * own);
        }
        for (i32 i = 0; i < size(); ++i) {
            for (i64 k = couplings.starts[i]; k < couplings.starts[i + 1]; ++k) {
                const i64 at = next[couplings.columns[k]]++;
                columns_[at] = i, values_[at] = couplings.values[k];
            }
            spend(couplings.length(i));
        }
    }
};

}  // namespace qpb
