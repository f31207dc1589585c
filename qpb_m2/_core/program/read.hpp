// Gathers a matrix's entries into its diagonal and one triangle, adding (i, j) and (j, i).
#pragma once

#include <stdexcept>

#include "_core/native/lanes.hpp"
#include "_core/native/precise.hpp"

namespace qpb {

// Receives the triangle a row at a time. The caller allocates room for every off-diagonal entry.
class Triangle {
  public:
    std::span<double> diagonal;  // zeros on entry
    std::span<i64> starts;
    std::span<i32> columns;
    std::span<double> values;
    bool earlier = false;
    Extent extent;

    void read_dense(View<double> matrix) {
        const i64 n = size();
        begin();
        for (i32 i = 0; i < n; ++i) {
            diagonal[i] = matrix[i * n + i];
            for (i32 j = i + 1; j < n; ++j)
                if (double sum = matrix[i * n + j] + matrix[j * n + i]; sum != 0) append(j, sum);
            close_row(i, true);
        }
    }

    template <class Index>
    void read_rows(View<Index> row_starts, View<Index> column, View<double> value) {
        const i64 entries = std::min(column.size(), value.size());
        if (count(row_starts) != size() + 1 || row_starts[0] != 0 || row_starts.back() > entries ||
            !std::ranges::is_sorted(row_starts))
            throw std::invalid_argument("its index pointer is corrupt");
        if (copy_one_sided(row_starts, column, value)) return;
        regroup(false, [&](auto put) {
            for (i32 i = 0; i < size(); ++i)
                for (i64 k = row_starts[i]; k < row_starts[i + 1]; ++k) put(i, checked(column[k]), value[k]);
        });
    }

    template <class Index>
    void read_entries(View<Index> row, View<Index> column, View<double> value) {
        if (row.size() != value.size() || column.size() != value.size())
            throw std::invalid_argument("its index and value arrays differ in length");
        int descents = 0;
        for (size_t k = 1; k < row.size(); ++k) descents |= row[k - 1] > row[k];
        if (!descents) {
            if (!row.empty()) checked(row.front()), checked(row.back());
            vector<i64> row_starts(size() + 1);
            auto at = row.begin();
            for (i32 i = 0; i < size(); ++i) {
                while (row.end() - at > 64 && at[64] <= i) at += 64;
                while (at != row.end() && *at <= i) ++at;
                row_starts[i + 1] = at - row.begin();
            }
            if (copy_one_sided(View<i64>(row_starts), column, value)) return;
        }
        regroup(false, [&](auto put) {
            for (size_t k = 0; k < value.size(); ++k) put(checked(row[k]), checked(column[k]), value[k]);
        });
    }

    // The couplings among some columns, which are numbered in the order given.
    void read_among(const Couplings& source, View<i32> chosen) {
        vector<i32> position(source.size(), NONE);
        for (i32 k = 0; k < count(chosen); ++k) position.at(chosen[k]) = k;
        auto each_in_row = [&](i32 i, auto put) {
            if (i + 16 < size()) prefetch(source.starts.subspan(chosen[i + 16], 1));
            if (i + 8 < size()) source.prefetch_row(chosen[i + 8]);
            for (i64 k = source.starts[chosen[i]]; k < source.starts[chosen[i] + 1]; ++k)
                if (const i32 j = position[source.columns[k]]; j != NONE) put(i, j, source.values[k]);
        };
        if (!std::ranges::is_sorted(chosen))
            return regroup(true, [&](auto put) {
                for (i32 i = 0; i < size(); ++i) each_in_row(i, put);
            });
        begin();
        for (i32 i = 0; i < size(); ++i) {
            each_in_row(i, [&](i32, i32 j, double value) { append(j, value); });
            close_row(i, true);
        }
        earlier = source.earlier;
    }

  private:
    i64 filled_ = 0, closed_ = 0;  // the entries so far, and those in whole rows
    bool has_later_ = false;
    vector<i64> slot_;  // where the row being tidied holds each column

    i32 size() const { return count(diagonal); }

    i32 checked(i64 index) const {
        if (index < 0 || index >= size()) throw std::invalid_argument("an index is out of range");
        return static_cast<i32>(index);
    }

    void begin() {
        std::ranges::fill(diagonal, 0.0);
        starts[0] = filled_ = closed_ = 0;
        earlier = has_later_ = false;
        extent = {};
        slot_.clear();
    }

    void append(i32 column, double value) {
        if (filled_ == std::ssize(values)) throw std::invalid_argument("it changed while being read");
        columns[filled_] = column;
        values[filled_++] = value;
    }

    // Whether a row has entries, in rising order and with no zeros. It does not branch, so it vectorises.
    template <class Index>
    QPB_WIDE static bool is_tidy(View<Index> partners, View<double> weights) {
        int faults = partners.empty();
        for (size_t k = 1; k < partners.size(); ++k) faults |= partners[k - 1] >= partners[k];
        for (double weight : weights) faults |= weight == 0;
        return !faults;
    }

    // A row's entries, without the diagonal if that is at either end.
    template <class Start, class Index>
    static std::pair<i64, i64> off_diagonal(i32 row, View<Start> row_starts, View<Index> column) {
        i64 first = row_starts[row], end = row_starts[row + 1];
        first += first < end && column[first] == row;
        end -= first < end && column[end - 1] == row;
        return {first, end};
    }

    // The usual case needs one pass: the entries already lie by rows, on one side of the diagonal.
    template <class Start, class Index>
    bool copy_one_sided(View<Start> row_starts, View<Index> column, View<double> value) {
        begin();
        if (!is_worth_a_thread(row_starts.back(), size()))
            return copy_rows(0, size(), row_starts, column, value);
        const i32 middle =
            i32(std::ranges::lower_bound(row_starts, row_starts.back() / 2) - row_starts.begin());
        i64 expected = 0;  // of the first half, unless it has zeros or duplicates
        for (i32 row = 0; row < middle; ++row) {
            const auto [first, end] = off_diagonal(row, row_starts, column);
            expected += end - first;
        }
        Triangle rest = *this;
        rest.filled_ = rest.closed_ = expected;
        auto second =
            in_background([&] { return rest.copy_rows(middle, size(), row_starts, column, value); });
        const bool is_first_one_sided = copy_rows(0, middle, row_starts, column, value);
        if (!second.get() || !is_first_one_sided) return false;
        if (const i64 gap = expected - filled_) {
            std::copy(columns.begin() + expected, columns.begin() + rest.filled_, columns.begin() + filled_);
            std::copy(values.begin() + expected, values.begin() + rest.filled_, values.begin() + filled_);
            for (i32 row = middle; row < size(); ++row) starts[row + 1] -= gap;
        }
        extent.add(rest.extent);
        earlier |= rest.earlier;
        return !(earlier && (has_later_ || rest.has_later_));
    }

    template <class Start, class Index>
    bool copy_rows(i32 from, i32 to, View<Start> row_starts, View<Index> column, View<double> value) {
        for (i32 i = from; i < to; ++i) {
            const auto [first, end] = off_diagonal(i, row_starts, column);
            if (first > row_starts[i]) diagonal[i] += value[first - 1];
            if (end < row_starts[i + 1]) diagonal[i] += value[end];
            const auto partners = column.subspan(first, end - first);
            const auto weights = value.subspan(first, end - first);
            const bool tidy = is_tidy(partners, weights) && (partners.front() > i || partners.back() < i);
            if (tidy) {
                earlier |= checked(partners.front()) < i;
                has_later_ |= checked(partners.back()) > i;
                std::ranges::copy(partners, columns.begin() + filled_);
                std::ranges::copy(weights, values.begin() + filled_);
                filled_ += end - first;
            } else {
                for (i64 k = first; k < end; ++k) {
                    const i32 j = checked(column[k]);
                    earlier |= j < i;
                    has_later_ |= j > i;
                    if (j == i)
                        diagonal[i] += value[k];
                    else
                        append(j, value[k]);
                }
            }
            if (earlier && has_later_) return false;
            close_row(i, tidy || first == end);
        }
        return true;
    }

    // Counting sort by the smaller index. `each(put)` calls `put(row, column, value)` for every entry.
    template <class Each>
    void regroup(bool tidy, Each each) {
        begin();
        vector<i64> ends(size() + 1, 0);
        each([&](i32 i, i32 j, double) { ends[std::min(i, j) + 1] += i != j; });
        std::partial_sum(ends.begin(), ends.end(), ends.begin());
        each([&](i32 i, i32 j, double value) {
            if (i == j) {
                diagonal[i] += value;
                return;
            }
            const i64 at = ends[std::min(i, j)]++;
            columns[at] = std::max(i, j);
            values[at] = value;
        });
        for (i64 i = 0, k = 0; i < size(); k = ends[i++]) {
            if (k == filled_)
                filled_ = ends[i];
            else
                for (; k < ends[i]; ++k) append(columns[k], values[k]);
            close_row(i, tidy);
        }
        earlier = false;
    }

    void close_row(i32 row, bool tidy) {
        const i64 first = closed_;
        if (!tidy) add_duplicates_and_drop_zeros(first);
        extent.add(values.subspan(first, filled_ - first));
        starts[row + 1] = closed_ = filled_;
    }

    void add_duplicates_and_drop_zeros(i64 first) {
        slot_.resize(size(), NONE);
        i64 end = first;
        for (i64 k = first; k < filled_; ++k) {
            if (i64& slot = slot_[columns[k]]; slot == NONE) {
                slot = end++;
                columns[slot] = columns[k];
                values[slot] = values[k];
            } else {
                values[slot] += values[k];
            }
        }
        filled_ = first;
        for (i64 k = first; k < end; ++k) {
            slot_[columns[k]] = NONE;
            if (values[k] != 0) append(columns[k], values[k]);
        }
    }
};

}  // namespace qpb
