#pragma once

#include <cstdint>

#include "engine/state_archive.h"
#include "network/packet/fabric/shared_buffer.h"
#include "support/slot_pool.h"

namespace orrery {

/// What a port has for one traffic class: an egress queue, its PFC state, and the buffer use of what it has
/// received.
struct ClassState {
  std::uint32_t first_frame = no_slot;
  std::uint32_t last_frame = no_slot;
  std::int64_t class_bytes_queued = 0;
  std::uint32_t frames_queued = 0;
  /// The number of PFC frames waiting to be sent. They alternate between pause (XOFF) and resume
  /// (XON), and the last one agrees with `pauses_peer`.
  std::uint16_t pfc_frames_due = 0;
  bool pauses_peer = false;
  bool is_paused = false;
  Ingress ingress;

  /// Saves or restores all but the queued frames, which the Fabric handles.
  void transfer(StateArchive& archive) {
    archive.field("pfc_frames_due", pfc_frames_due)
        .field("pauses_peer", pauses_peer)
        .field("is_paused", is_paused)
        .field("ingress", ingress);
  }
};

/// One port, in two cache lines. It holds its lowest traffic class itself; see `PortTable::of_class`.
struct alignas(64) PortState : ClassState {
  /// In `higher_classes_due`, the place that the lowest class leaves free.
  static constexpr std::uint8_t pfc_is_due = 1;

  Instant free_at;
  /// The time of the earliest pending event that will serve the port.
  Instant wake_at = Instant::never();
  const LinkKind* link = nullptr;

  NodeId peer = 0;
  NodeId node = 0;
  std::uint16_t number = 0;
  std::uint16_t peer_port = 0;
  /// The size and class of the latest frame, which is on the wire until `free_at`.
  std::uint16_t leaving_bytes = 0;
  std::uint8_t leaving_class = 0;
  /// A bit for each higher class that has frames, and `pfc_is_due` if any has PFC frames.
  std::uint8_t higher_classes_due = 0;
  /// Of all classes.
  std::int64_t bytes_queued = 0;
  Bytes bytes_sent = 0;
  std::uint64_t frames_sent = 0;
  Duration busy;
  std::int64_t peak_bytes_queued = 0;
  std::uint64_t marks = 0;

  void transfer(StateArchive& archive) {
    ClassState::transfer(archive);
    archive.field("free_at", free_at)
        .field("wake_at", wake_at)
        .field("leaving_bytes", leaving_bytes)
        .field("leaving_class", leaving_class)
        .field("bytes_sent", bytes_sent)
        .field("frames_sent", frames_sent)
        .field("busy", busy)
        .field("peak_bytes_queued", peak_bytes_queued)
        .field("marks", marks);
  }
};

static_assert(sizeof(PortState) == 128);

/// A port's counters that few frames touch.
struct PortIncidents {
  std::uint64_t trims = 0;
  std::uint32_t pauses = 0;
  std::uint32_t drops = 0;
  /// At an NPU: the control packets that have gone ahead of waiting data since that had a turn.
  std::uint32_t control_turns = 0;

  void transfer(StateArchive& archive) {
    archive.field("trims", trims)
        .field("pauses", pauses)
        .field("drops", drops)
        .field("control_turns", control_turns);
  }
};

}  // namespace orrery
