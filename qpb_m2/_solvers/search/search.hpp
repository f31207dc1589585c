// Runs one or two searchers in turn, each run longer than the last, so that any time limit finds a fit.
//
// Each thread has searchers and a seed of its own. They share only the couplings' layout, and exchange
// nothing, so what so much work finds does not depend on their timing.
#pragma once

#include <deque>
#include <functional>

#include "_core/native/lanes.hpp"
#include "_solvers/search/chains.hpp"
#include "_solvers/search/flips.hpp"

namespace qpb {

class Search {
  public:
    void seed_threads(i32 threads, std::uint64_t seed) { threads_ = std::max(threads, 1), seed_ = seed; }

    // The arrays must outlive this. `scale` brings the coefficients into the range of a float.
    void add(const Landscape& landscape, double scale, bool fits_float, double share) {
        const i64 sweep = landscape.linear.size() + landscape.couplings.values.size() / 8 +
                          10 * landscape.priced.rows.values.size();
        Entry& entry = entries_.emplace_back(landscape, scale, fits_float, share, threads_);
        for (Runner& runner : entry.runners) runner.work = FIRST_SWEEPS * sweep + FIRST;
    }

    // Goes on for about so much work on each of some threads, or until `stop` or the watch ends it. Returns
    // the work of the first.
    double run(double work, double seconds, i32 threads, Watch watch) {
        vector<std::future<double>> others;
        allow_second_core(threads > 1);
        try {
            for (i32 k = 1; k < std::min(threads, threads_); ++k)
                others.push_back(
                    in_background([=, this] { return run_on(k, work, seconds, {seconds, {}, {}}); }));
            const double done = run_on(0, work, seconds, watch);
            for (auto& other : others) other.get();
            return done;
        } catch (...) {
            stop(true), others.clear(), stop(false);  // a future waits for its thread
            throw;
        }
    }

    // These two may be called while other threads run the search.
    void stop(bool is_stopped) { is_stopped_ = is_stopped; }

    // A landscape's best point, or none if that has been taken. Of equal ones, the first thread's wins.
    vector<double> take(i32 which) {
        vector<double> point;
        for (Runner& runner : entries_[which].runners)
            if (Searcher* searcher = runner.ready) searcher->best.take_if_below(entries_[which].taken, point);
        return point;
    }

  private:
    using Clock = std::chrono::steady_clock;
    using Maker = std::function<std::unique_ptr<Searcher>(std::uint64_t seed)>;
    static constexpr i64 FIRST = 100'000, FIRST_SWEEPS = 30, LONGEST = 60'000'000'000;
    static constexpr double GROWTH = 1.5, LAST_SHARE = 0.85;
    static constexpr double DENSE = 0.08;      // from this share of all pairs, a vector loop beats a list
    static constexpr i64 MAX_CELLS = 1 << 28;  // of a dense layout
    static constexpr i32 MAX_TABU = 1000;      // columns of a sparse model, since each step reads them all
    static constexpr std::uint64_t SEED_STRIDE = 0xd1b54a32d192ed03;  // so that near seeds share no thread's

    // One thread's searcher on one landscape.
    struct Runner {
        std::unique_ptr<Searcher> searcher;
        std::atomic<Searcher*> ready = nullptr;
        i64 work = 0, spent = 0;
        i32 runs = 0;
    };

    struct Entry {
        Landscape landscape;
        double scale;
        bool fits_float;
        double share, taken = INF;
        std::mutex mutex;
        Maker maker;  // it owns the layout, which the first thread to need it makes
        vector<Runner> runners;

        Entry(const Landscape& landscape, double scale, bool fits_float, double share, i32 threads)
            : landscape(landscape), scale(scale), fits_float(fits_float), share(share), runners(threads) {}
    };

    std::deque<Entry> entries_;
    std::atomic<bool> is_stopped_ = false;
    i32 threads_ = 1;
    std::uint64_t seed_ = 0;

    double run_on(i32 thread, double work, double seconds, Watch watch) {
        const auto started = Clock::now();
        Effort effort(watch, is_stopped_);
        try {
            while (double(effort.spent()) < work) {
                Entry& entry = *std::ranges::min_element(entries_, {}, [&](const Entry& each) {
                    return double(each.runners[thread].spent) / each.share;
                });
                Runner& runner = entry.runners[thread];
                if (!runner.searcher) {
                    runner.searcher = maker_of(entry, effort.watch())(seed_ + thread * SEED_STRIDE);
                    runner.ready = runner.searcher.get();
                }
                // The last run is cut to the time left, since an annealing is of little use until it is cold.
                const double elapsed = std::chrono::duration<double>(Clock::now() - started).count();
                const double left =
                    (seconds - elapsed) * (effort.spent() > FIRST ? double(effort.spent()) / elapsed : 1e9);
                const double planned =
                    std::min(double(runner.work), std::max(LAST_SHARE * left, double(FIRST)));
                const i64 before = effort.spent();
                runner.searcher->run(runner.runs++, i64(planned), effort);
                effort.spend(FIRST / 10);
                runner.spent += effort.spent() - before;
                runner.work = std::min(i64(GROWTH * runner.work), LONGEST);
            }
        } catch (const Stopped&) {
        } catch (const OutOfTime&) {
        }
        return double(effort.spent());
    }

    template <class Layout>
    static Maker maker_on(const Entry& entry, bool is_dense, Watch& watch) {
        const auto layout = std::make_shared<const Layout>(entry.landscape.couplings, entry.scale, watch);
        return [&entry, layout, is_dense](std::uint64_t seed) -> std::unique_ptr<Searcher> {
            const Landscape& in = entry.landscape;
            if (!in.lower.empty())
                return std::make_unique<ChainSearch<Layout>>(*layout, in, entry.scale, seed);
            const bool with_tabu = is_dense || count(in.linear) <= MAX_TABU;
            return std::make_unique<FlipSearch<Layout>>(*layout, in.linear, entry.scale, in.start, with_tabu,
                                                        seed);
        };
    }

    static const Maker& maker_of(Entry& entry, Watch& watch) {
        std::lock_guard lock(entry.mutex);
        if (entry.maker) return entry.maker;
        const Couplings& couplings = entry.landscape.couplings;
        const i64 cells = i64(couplings.size()) * couplings.size();
        if (cells <= MAX_CELLS && 2.0 * double(couplings.values.size()) >= DENSE * double(cells))
            return entry.maker = entry.fits_float ? maker_on<DenseLayout<float>>(entry, true, watch)
                                                  : maker_on<DenseLayout<double>>(entry, true, watch);
        return entry.maker = entry.fits_float ? maker_on<SparseLayout<float>>(entry, false, watch)
                                              : maker_on<SparseLayout<double>>(entry, false, watch);
    }
};

}  // namespace qpb
