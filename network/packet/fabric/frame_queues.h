#pragma once

#include <algorithm>

#include "network/packet/fabric/port_state.h"
#include "network/packet/packet.h"
#include "network/packet/packet_config.h"
#include "support/huge_pages.h"
#include "support/slot_pool.h"

namespace orrery {

/// The egress queues of this rank's ports: one FIFO for each port, as linked lists in a shared pool
/// of frames.
class FrameQueues {
 public:
  explicit FrameQueues(const PacketConfig& config) : config_(config) {}

  void push(PortState& port, const Frame& frame) {
    const std::uint32_t slot = frames_.add(frame);
    frames_.prefetch_next_free();
    (port.first_frame == no_slot ? port.first_frame : frames_[port.last_frame].next) = slot;
    port.last_frame = slot;
    ++port.frames_queued;
    port.bytes_queued += config_.wire_bytes(frame.packet);
    port.peak_bytes_queued = std::max(port.peak_bytes_queued, port.bytes_queued);
  }

  /// The queue must not be empty.
  Frame pop(PortState& port) {
    const Frame frame = frames_[port.first_frame];
    frames_.release(std::exchange(port.first_frame, frame.next));
    --port.frames_queued;
    port.bytes_queued -= config_.wire_bytes(frame.packet);
    // Prefetch the frame after the new front. The previous pop prefetched the new front itself.
    if (frame.next != no_slot && frames_[frame.next].next != no_slot)
      frames_.prefetch(frames_[frame.next].next);
    return frame;
  }

  [[nodiscard]] const Frame& front(const PortState& port) const { return frames_[port.first_frame]; }

  template <class Visit>
  void for_each(const PortState& port, Visit visit) const {
    for (std::uint32_t slot = port.first_frame; slot != no_slot; slot = frames_[slot].next)
      visit(frames_[slot]);
  }

 private:
  const PacketConfig& config_;
  SlotPool<Frame, HugePageAllocator<Frame>> frames_;
};

}  // namespace orrery
