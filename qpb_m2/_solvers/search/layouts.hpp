// The couplings in both directions, laid out for one thing: adding a column's to the fields when it moves.
#pragma once

#include <memory>

#include "_core/native/watch.hpp"

namespace qpb {

template <class T>
QPB_WIDE void add_multiple(T* __restrict sums, const T* __restrict terms, T factor, i32 size) {
    for (i32 k = 0; k < size; ++k) sums[k] += factor * terms[k];
}

// The least of a[k] * b[k] + c[k].
template <class T>
QPB_WIDE T least_of(const T* a, const T* b, const T* c, i32 size) {
    constexpr i32 LANES = 32;  // separate minima, since the compiler may not reorder one
    T least[LANES];
    std::fill_n(least, LANES, std::numeric_limits<T>::infinity());
    i32 at = 0;
    for (; at + LANES <= size; at += LANES)
#pragma GCC unroll 1
        for (i32 lane = 0; lane < LANES; ++lane) {
            const T value = a[at + lane] * b[at + lane] + c[at + lane];
            least[lane] = value < least[lane] ? value : least[lane];
        }
    for (; at < size; ++at) least[0] = std::min(least[0], a[at] * b[at] + c[at]);
    return *std::min_element(least, least + LANES);
}

template <class Visit>
void for_each_pair(const Couplings& couplings, Watch& watch, Visit visit) {
    for (i32 i = 0; i < couplings.size(); ++i) {
        for (i64 k = couplings.starts[i]; k < couplings.starts[i + 1]; ++k)
            visit(i, couplings.columns[k], couplings.values[k]);
        watch.tick(1 + couplings.length(i));
    }
}

template <class T>
class DenseLayout {
  public:
    using Value = T;

    DenseLayout(const Couplings& couplings, double scale, Watch& watch)
        : size_(couplings.size()), cells_(size_t(size_) * size_) {
        for_each_pair(couplings, watch,
                      [&](i32 i, i32 j, double value) { cells_[size_t(i) * size_ + j] = T(value * scale); });
        constexpr i32 TILE = 32;  // mirrored a tile at a time, so that both sides stay in the cache
        for (i32 top = 0; top < size_; top += TILE, watch.tick(TILE * top))
            for (i32 left = 0; left <= top && top < size_; left += TILE)
                for (i32 i = top; i < std::min(top + TILE, size_); ++i)
                    for (i32 j = left; j < std::min(left + TILE, i); ++j) {
                        T &below = cells_[size_t(i) * size_ + j], &above = cells_[size_t(j) * size_ + i];
                        below = above = below + above;
                    }
    }

    T at(i32 i, i32 j) const { return cells_[size_t(i) * size_ + j]; }

    template <class Visit>
    void for_each_link(i32 i, Visit visit) const {
        for (i32 j = 0; j < size_; ++j) visit(j, at(i, j));
    }

    // Returns the work done, in about nanoseconds.
    i64 move(i32 i, T change, T* fields) const {
        add_multiple(fields, &cells_[size_t(i) * size_], change, size_);
        return 10 + size_ * sizeof(T) / 32;
    }

  private:
    i32 size_;
    vector<T> cells_;
};

template <class T>
class SparseLayout {
  public:
    using Value = T;

    SparseLayout(const Couplings& couplings, double scale, Watch& watch)
        : links_(couplings.size(), [&](auto put) {
              for_each_pair(couplings, watch, [&](i32 i, i32 j, double value) {
                  put(i, {j, T(value * scale)}), put(j, {i, T(value * scale)});
              });
          }) {
        for (i32 i = 0; i < links_.size(); ++i) {
            const auto own = std::span(links_.items).subspan(links_.starts[i], links_[i].size());
            if (!std::ranges::is_sorted(own, {}, &Link::column)) std::ranges::sort(own, {}, &Link::column);
            watch.tick(1 + own.size());
        }
    }

    T at(i32 i, i32 j) const {
        const auto own = links_[i];
        const auto found = std::ranges::lower_bound(own, j, {}, &Link::column);
        return found != own.end() && found->column == j ? found->value : 0;
    }

    template <class Visit>
    void for_each_link(i32 i, Visit visit) const {
        for (const Link& link : links_[i]) visit(link.column, link.value);
    }

    i64 move(i32 i, T change, T* fields) const {
        const auto own = links_[i];
        for (const Link& link : own) fields[link.column] += change * link.value;
        return 15 + own.size();
    }

  private:
    struct Link {
        i32 column;
        T value;
    };
    Groups<Link> links_;
};

}  // namespace qpb
