// Lets a long kernel notice Ctrl-C and a time limit.
#pragma once

#include <chrono>
#include <exception>

#include "_core/native/base.hpp"

namespace qpb {

struct Interrupted : std::exception {};  // a Python exception is already set
struct OutOfTime : std::exception {};

class Watch {
  public:
    Watch() = default;
    // `ask(deadline)` is called now and then, and throws if the caller wants the kernel to stop.
    Watch(double seconds, void (*ask)(void*), void* deadline)
        : seconds_(seconds), ask_(ask), deadline_(deadline) {}

    // Reports work done, in inner-loop steps. Throws if the kernel should stop.
    void tick(i64 steps) {
        if ((unreported_ += steps) < STEPS_BETWEEN_LOOKS) return;
        unreported_ = 0;
        double elapsed = std::chrono::duration<double>(Clock::now() - start_).count();
        if (elapsed > seconds_) throw OutOfTime();
        if (elapsed < next_signal_check_) return;
        next_signal_check_ = elapsed + SECONDS_BETWEEN_SIGNAL_CHECKS;
        if (ask_) ask_(deadline_);
    }

  private:
    using Clock = std::chrono::steady_clock;
    static constexpr i64 STEPS_BETWEEN_LOOKS = 1 << 16;
    static constexpr double SECONDS_BETWEEN_SIGNAL_CHECKS = 0.05;  // each takes the GIL

    Clock::time_point start_ = Clock::now();
    double seconds_ = INF, next_signal_check_ = SECONDS_BETWEEN_SIGNAL_CHECKS;
    void (*ask_)(void*) = nullptr;
    void* deadline_ = nullptr;
    i64 unreported_ = 0;
};

}  // namespace qpb
