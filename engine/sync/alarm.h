#pragma once

#include <cstdint>
#include <memory>

#include "engine/sync/ranks.h"
#include "engine/time.h"

namespace orrery {

/// Tells all other ranks of a fault, for those that share no vote with the rank that has it. They go on only
/// to its time, in case they have an earlier one.
class Alarm {
 public:
  explicit Alarm(const Ranks& ranks);
  ~Alarm();
  Alarm(const Alarm&) = delete;
  Alarm& operator=(const Alarm&) = delete;

  /// At most once before `clear`.
  void raise(Instant time);
  /// The earliest time that has been heard of so far, without waiting.
  Instant listen();
  /// Collective. Leaves no message under way.
  void clear();

 private:
  struct Sends;

  void receive();

  Ranks ranks_;
  std::unique_ptr<Sends> sends_;
  std::int64_t heard_ = 0;
  Instant earliest_ = Instant::never();
};

}  // namespace orrery
