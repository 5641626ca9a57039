#pragma once

#include <cstdint>

#include "network/congestion/segment.h"
#include "network/topology/topology.h"

namespace orrery {

// Finishes the messages that are in flight in a checkpoint of format 1 or 2. In those formats a
// source keeps no state: all messages share one window W, and the arrival of segment k releases
// segment k + W. A stripe is one such chain of segments. Nothing else records which segments have
// been sent, so these messages must finish as stripes.

/// The window W. With `allows_for_faster_links`, which is false for format 1, W also covers the
/// time that a segment waits for its tail before a faster link.
std::uint32_t stripes_per_message(const Topology& topology, Bytes segment_bytes,
                                  bool allows_for_faster_links);

/// Advances `segment` by `distance` segments within its message. Returns false if that is past the
/// end.
bool advance_stripe(Segment& segment, std::uint32_t distance, Bytes segment_bytes);

}  // namespace orrery
