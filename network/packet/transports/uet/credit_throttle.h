#pragma once

#include <cstdint>

#include "engine/state_archive.h"
#include "network/packet/packet.h"
#include "network/packet/transports/uet/uet_config.h"

namespace orrery::uet {

/// RCCC alone protects only the last link. In an oversubscribed fabric a receiver therefore also grants less
/// when its packets come marked, or trimmed before the last switch. It decides at random intervals of about a
/// round trip and a half. Those cost no events: each use catches up with the ones that have passed.
class CreditThrottle {
 public:
  /// The share of its link that the receiver may grant at `now`. `salt` is the same at every call.
  double share(const Config& config, std::uint64_t salt, Instant now);
  /// Call `share` first.
  void count(const Packet& packet);

  void transfer(StateArchive& archive);

 private:
  void decide(const Config& config);

  double share_ = 1;
  double mean_marks_ = 0;
  /// Zero before the first use.
  Instant next_decision_;
  std::uint32_t increases_in_a_row_ = 0;
  /// The packets since the last decision.
  std::uint32_t arrived_ = 0;
  std::uint32_t marked_ = 0;
  std::uint32_t trimmed_last_ = 0;
  std::uint32_t trimmed_earlier_ = 0;
};

}  // namespace orrery::uet
