#pragma once

#include "network/network_backend.h"
#include "system/system_layer.h"

namespace orrery {

/// A lower bound on when an NPU's running collective ends, if that is a ring within its server. The NPU waits
/// for a chain of messages, one from each member behind it, and none travels faster than `bytes_per_ns`.
///
/// It reads the state of the other members, which must be on this rank, and so may serve only for promises.
/// All events before `reached` have run. Returns that time if it knows no better.
Instant earliest_ring_end(SystemLayer& system, const NetworkBackend& network, NpuId npu, std::uint32_t ticket,
                          double bytes_per_ns, Instant reached);

}  // namespace orrery
