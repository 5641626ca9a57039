#pragma once

#include <algorithm>
#include <cstdint>
#include <span>

#include "network/packet/packet.h"
#include "network/packet/packet_config.h"

namespace orrery {

/// A port serves a higher class strictly first, but does not interrupt a frame.
using TrafficClass = std::uint8_t;

/// Sorts packets into traffic classes. Data has the class of its source's job, and so have the packets that
/// answer it, unless there is a *control* class. That is the highest. It is never paused, and takes nothing
/// of a shared buffer.
class TrafficClasses {
 public:
  explicit TrafficClasses(const PacketConfig& config)
      : of_npu_(config.class_of_npu),
        data_classes_(of_npu_.empty() ? 1 : std::ranges::max(of_npu_) + 1),
        control_flags_(!config.switches.has_control_class ? 0
                       : config.switches.trims            ? Packet::is_ack | Packet::is_trimmed
                                                          : Packet::is_ack) {}

  [[nodiscard]] std::uint8_t count() const { return data_classes_ + (control_flags_ != 0 ? 1 : 0); }
  [[nodiscard]] std::uint8_t data_classes() const { return data_classes_; }
  [[nodiscard]] TrafficClass control() const { return data_classes_; }

  [[nodiscard]] TrafficClass of_npu(NpuId npu) const { return of_npu_.empty() ? 0 : of_npu_[npu]; }
  [[nodiscard]] TrafficClass of(const Packet& packet) const {
    if ((packet.flags & control_flags_) != 0) return control();
    return of_npu(packet.has(Packet::is_ack) ? packet.destination : packet.source);
  }

 private:
  std::span<const std::uint8_t> of_npu_;
  std::uint8_t data_classes_;
  std::uint8_t control_flags_;
};

}  // namespace orrery
