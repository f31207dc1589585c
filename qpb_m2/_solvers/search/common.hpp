// What the searches share: chance, temperatures, the work allowed, and the best point.
#pragma once

#include <atomic>
#include <mutex>
#include <thread>
#include <utility>

#include "_core/native/watch.hpp"

namespace qpb {

// SplitMix64, so that a seed gives the same search with every standard library.
class Random {
  public:
    explicit Random(std::uint64_t seed) : state_(seed), luck_(TABLE + BLOCK) {
        for (float& value : luck_) value = float(-std::log((double(next() >> 11) + 0.5) * 0x1p-53));
    }

    std::uint64_t next() {
        std::uint64_t z = state_ += 0x9e3779b97f4a7c15;
        z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9, z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
        return z ^ (z >> 31);
    }
    i32 below(i32 limit) { return i32((next() >> 32) * std::uint64_t(limit) >> 32); }

    // BLOCK exponential variates. A move is taken if it costs less than one of them times the temperature.
    const float* luck() { return &luck_[below(TABLE)]; }
    static constexpr i32 BLOCK = 512;

  private:
    static constexpr i32 TABLE = 8192;  // it fits the first-level cache, and reaches 9 temperatures
    std::uint64_t state_;
    vector<float> luck_;
};

// The temperature at which a share of some uphill moves would be taken.
inline double temperature_for(const vector<double>& rises, double share) {
    if (rises.empty()) return 0;
    double low = std::ranges::min(rises) / 64, high = std::ranges::max(rises) * 4;
    for (int halving = 0; halving < 12; ++halving) {
        const double middle = std::sqrt(low) * std::sqrt(high);
        double taken = 0;
        for (double rise : rises) taken += std::exp(-rise / middle);
        (taken < share * rises.size() ? low : high) = middle;
    }
    return high;
}

// Of an energy. A smaller gain may be the rounding of fields in float32.
inline constexpr double VISIBLE_GAIN = 1e-6;

struct Run {
    bool is_first;    // it starts from the point that the searcher was given
    bool is_restart;  // it is short, and starts near the best point
    i64 work;
    double hot;  // the share of the uphill moves that it takes at first
    bool may_be_geometric;
};

// A run's temperatures, from the rises that a local optimum sees.
class Cooling {
  public:
    static constexpr size_t SAMPLE = 300;

    Cooling(const vector<double>& rises, const Run& run)
        : hot_(temperature_for(rises, run.hot)),
          cold_(temperature_for(rises, COLD)),
          is_geometric_(run.may_be_geometric && hot_ > MANY_SCALES * cold_) {}

    double at(double progress) const {
        return is_geometric_ ? hot_ * std::pow(cold_ / hot_, progress) : hot_ + (cold_ - hot_) * progress;
    }

  private:
    static constexpr double COLD = 0.00002;    // the last share of the uphill moves
    static constexpr double MANY_SCALES = 12;  // a straight line would then hurry past the small ones
    double hot_, cold_;
    bool is_geometric_;
};

struct Stopped {};

enum class Signal { GO, PAUSE, STOP };

// Counts work in about nanoseconds, and pauses or ends the search when it is told to or has had its most.
class Effort {
  public:
    Effort(Watch watch, const std::atomic<Signal>& signal, double most)
        : watch_(watch), signal_(signal), most_(most) {}

    void spend(i64 work) {
        spent_ += work, watch_.tick(work);
        if (double(spent_) > most_) throw Stopped();
        for (Signal signal; (signal = signal_.load(std::memory_order_relaxed)) != Signal::GO;) {
            if (signal == Signal::STOP) throw Stopped();
            std::this_thread::sleep_for(std::chrono::microseconds(500));
        }
    }
    i64 spent() const { return spent_; }
    Watch& watch() { return watch_; }

  private:
    Watch watch_;
    const std::atomic<Signal>& signal_;
    const double most_;
    i64 spent_ = 0;
};

// The best point so far, which another thread may read.
class Best {
  public:
    double energy() const { return energy_; }  // for the searching thread

    template <class Value>
    void offer(double energy, i32 size, Value value_of) {
        if (!(energy < energy_)) return;
        std::lock_guard lock(mutex_);
        point_.resize(size);
        for (i32 i = 0; i < size; ++i) point_[i] = value_of(i);
        energy_ = energy;
    }
    const vector<double>& point() const { return point_; }  // likewise

    // Copies the point if it is below an energy, and lowers that.
    void take_if_below(double& energy, vector<double>& point) {
        std::lock_guard lock(mutex_);
        if (energy_ < energy) energy = energy_, point = point_;
    }

  private:
    std::mutex mutex_;
    vector<double> point_;
    double energy_ = INF;
};

class Searcher {
  public:
    virtual ~Searcher() = default;
    virtual void run(Run run, Effort& effort) = 0;
    Best best;
    Best nearest;  // by violation, for as long as there is no best

  protected:
    template <class Point>
    void record(const Point& point) {
        auto kept = [&](i32 j) { return point.columns[j].kept; };
        if (point.broken == 0) best.offer(point.energy, point.size(), kept);
        if (best.energy() == INF) nearest.offer(point.violation, point.size(), kept);
    }
};

}  // namespace qpb
