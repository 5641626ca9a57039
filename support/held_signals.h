#pragma once

#include <csignal>
#include <initializer_list>

namespace orrery {

/// While it lives, these signals do not reach this thread; any that came are delivered when it ends. A thread
/// that is started meanwhile never gets them.
class HeldSignals {
 public:
  explicit HeldSignals(std::initializer_list<int> numbers) {
    sigset_t held;
    sigemptyset(&held);
    for (const int number : numbers) sigaddset(&held, number);
    pthread_sigmask(SIG_BLOCK, &held, &held_before_);
  }
  ~HeldSignals() { pthread_sigmask(SIG_SETMASK, &held_before_, nullptr); }
  HeldSignals(const HeldSignals&) = delete;
  HeldSignals& operator=(const HeldSignals&) = delete;

 private:
  sigset_t held_before_{};
};

}  // namespace orrery
