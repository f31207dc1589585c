// Runs one or two searchers in turn, each run longer than the last, so that any time limit finds a fit.
#pragma once

#include <deque>

#include "_solvers/search/chains.hpp"
#include "_solvers/search/flips.hpp"

namespace qpb {

class Search {
  public:
    // The arrays must outlive this. `scale` brings the coefficients into the range of a float.
    void add(const Landscape& landscape, double scale, bool fits_float, double share, std::uint64_t seed) {
        entries_.emplace_back(landscape, scale, fits_float, share, seed);
        entries_.back().work =
            FIRST_SWEEPS * (landscape.linear.size() + landscape.couplings.values.size() / 8 +
                            10 * landscape.priced.rows.values.size()) +
            FIRST;
    }

    // Goes on for about so much work, or until `stop` or the watch ends it. Returns the work done.
    double run(double work, double seconds, Watch watch) {
        const auto started = Clock::now();
        Effort effort(watch, is_stopped_);
        try {
            while (double(effort.spent()) < work) {
                Entry& entry = *std::ranges::min_element(
                    entries_, {}, [](const Entry& each) { return double(each.spent) / each.share; });
                if (!entry.searcher) entry.ready = (entry.searcher = built(entry, effort.watch())).get();
                // The last run is cut to the time left, since an annealing is of little use until it is cold.
                const double elapsed = std::chrono::duration<double>(Clock::now() - started).count();
                const double left =
                    (seconds - elapsed) * (effort.spent() > FIRST ? double(effort.spent()) / elapsed : 1e9);
                const double planned =
                    std::min(double(entry.work), std::max(LAST_SHARE * left, double(FIRST)));
                const i64 before = effort.spent();
                entry.searcher->run(entry.runs++, i64(planned), effort);
                effort.spend(FIRST / 10);
                entry.spent += effort.spent() - before,
                    entry.work = std::min(i64(GROWTH * entry.work), LONGEST);
            }
        } catch (const Stopped&) {
        } catch (const OutOfTime&) {
        }
        return double(effort.spent());
    }

    // These two may be called while another thread runs the search.
    void stop(bool is_stopped) { is_stopped_ = is_stopped; }
    vector<double> take(i32 which) {
        Searcher* searcher = entries_[which].ready;
        return searcher ? searcher->best.take() : vector<double>();
    }

  private:
    using Clock = std::chrono::steady_clock;
    static constexpr i64 FIRST = 100'000, FIRST_SWEEPS = 30, LONGEST = 60'000'000'000;
    static constexpr double GROWTH = 1.5, LAST_SHARE = 0.85;
    static constexpr double DENSE = 0.08;      // from this share of all pairs, a vector loop beats a list
    static constexpr i64 MAX_CELLS = 1 << 28;  // of a dense layout
    static constexpr i32 MAX_TABU = 1000;      // columns of a sparse model, since each step reads them all

    struct Entry {
        Landscape landscape;
        double scale;
        bool fits_float;
        double share;
        std::uint64_t seed;
        std::unique_ptr<Searcher> searcher = {};
        std::atomic<Searcher*> ready = nullptr;
        i64 work = 0, spent = 0;
        i32 runs = 0;

        Entry(const Landscape& landscape, double scale, bool fits_float, double share, std::uint64_t seed)
            : landscape(landscape), scale(scale), fits_float(fits_float), share(share), seed(seed) {}
    };

    std::deque<Entry> entries_;
    std::atomic<bool> is_stopped_ = false;

    template <class Layout>
    static std::unique_ptr<Searcher> built_on(const Entry& entry, bool is_dense, Watch& watch) {
        const Landscape& in = entry.landscape;
        Layout layout(in.couplings, entry.scale, watch);
        if (!in.lower.empty())
            return std::make_unique<ChainSearch<Layout>>(std::move(layout), in, entry.scale, entry.seed);
        const bool with_tabu = is_dense || count(in.linear) <= MAX_TABU;
        return std::make_unique<FlipSearch<Layout>>(std::move(layout), in.linear, entry.scale, in.start,
                                                    with_tabu, entry.seed);
    }

    static std::unique_ptr<Searcher> built(const Entry& entry, Watch& watch) {
        const Couplings& couplings = entry.landscape.couplings;
        const i64 cells = i64(couplings.size()) * couplings.size();
        if (cells <= MAX_CELLS && 2.0 * double(couplings.values.size()) >= DENSE * double(cells))
            return entry.fits_float ? built_on<DenseLayout<float>>(entry, true, watch)
                                    : built_on<DenseLayout<double>>(entry, true, watch);
        return entry.fits_float ? built_on<SparseLayout<float>>(entry, false, watch)
                                : built_on<SparseLayout<double>>(entry, false, watch);
    }
};

}  // namespace qpb
