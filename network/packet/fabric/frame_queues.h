#pragma once

#include <algorithm>
#include <bit>
#include <span>
#include <vector>

#include "network/packet/fabric/port_table.h"
#include "network/packet/packet.h"
#include "network/packet/packet_config.h"
#include "support/huge_pages.h"
#include "support/slot_pool.h"

namespace orrery {

/// The egress queues of this rank's ports: one FIFO for each port and traffic class, as linked lists in a
/// shared pool of frames.
class FrameQueues {
 public:
  FrameQueues(const PacketConfig& config, PortTable& ports) : config_(config), ports_(ports) {}

  void push(PortState& port, TrafficClass of_class, const Frame& frame) {
    ClassState& queue = ports_.of_class(port, of_class);
    const std::uint32_t slot = frames_.add(frame);
    frames_.prefetch_next_free();
    (queue.first_frame == no_slot ? queue.first_frame : frames_[queue.last_frame].next) = slot;
    queue.last_frame = slot;
    ++queue.frames_queued;
    port.higher_classes_due |= bit_of(of_class);
    grow(port, queue, config_.wire_bytes(frame.packet));
  }

  /// The queue must not be empty.
  Frame pop(PortState& port, TrafficClass of_class) {
    ClassState& queue = ports_.of_class(port, of_class);
    const Frame frame = frames_[queue.first_frame];
    frames_.release(std::exchange(queue.first_frame, frame.next));
    --queue.frames_queued;
    const std::uint32_t bytes = config_.wire_bytes(frame.packet);
    queue.class_bytes_queued -= bytes;
    port.bytes_queued -= bytes;
    if (frame.next == no_slot) {
      port.higher_classes_due &= ~bit_of(of_class);
    } else if (frames_[frame.next].next != no_slot) {
      // Prefetch the frame after the new front. The previous pop prefetched the new front itself.
      frames_.prefetch(frames_[frame.next].next);
    }
    return frame;
  }

  /// Exchanges `frame` with the newest one of the queue, which must not be empty.
  void swap_with_newest(PortState& port, TrafficClass of_class, Frame& frame) {
    ClassState& queue = ports_.of_class(port, of_class);
    Frame& newest = frames_[queue.last_frame];
    grow(port, queue, std::int64_t{config_.wire_bytes(frame.packet)} - config_.wire_bytes(newest.packet));
    std::swap(frame, newest);
  }

  /// Fetches the last frame and the first `depth` of each queue. It goes through all queues at one depth
  /// before the next, so that the misses overlap.
  void prefetch(std::span<const PortState> ports, std::size_t depth) const {
    cursors_.clear();
    const auto start = [this](const ClassState& queue) {
      if (queue.first_frame == no_slot) return;
      frames_.prefetch(cursors_.emplace_back(queue.first_frame));
      frames_.prefetch(queue.last_frame);
    };
    for (const PortState& port : ports) {
      start(port);
      if (port.higher_classes_due > PortState::pfc_is_due)
        start(ports_.of_class(port, static_cast<TrafficClass>(std::bit_width(port.higher_classes_due) - 1)));
    }
    for (; depth > 1; --depth) {
      std::size_t kept = 0;
      for (const std::uint32_t slot : cursors_) {
        const std::uint32_t next = cursors_[kept] = frames_[slot].next;
        frames_.prefetch(next != no_slot ? next : slot);
        kept += next != no_slot ? 1 : 0;
      }
      cursors_.resize(kept);
    }
  }

  [[nodiscard]] const Frame& front(const ClassState& queue) const { return frames_[queue.first_frame]; }

  template <class Visit>
  void for_each(const ClassState& queue, Visit visit) const {
    for (std::uint32_t slot = queue.first_frame; slot != no_slot; slot = frames_[slot].next)
      visit(frames_[slot]);
  }

 private:
  static std::uint8_t bit_of(TrafficClass of_class) { return (1U << of_class) & ~PortState::pfc_is_due; }

  static void grow(PortState& port, ClassState& queue, std::int64_t bytes) {
    queue.class_bytes_queued += bytes;
    port.bytes_queued += bytes;
    port.peak_bytes_queued = std::max(port.peak_bytes_queued, port.bytes_queued);
  }

  const PacketConfig& config_;
  PortTable& ports_;
  SlotPool<Frame, HugePageAllocator<Frame>> frames_;
  mutable std::vector<std::uint32_t> cursors_;
};

}  // namespace orrery
