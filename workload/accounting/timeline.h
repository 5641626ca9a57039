#pragma once

#include <cstdint>
#include <string>

#include "engine/state_archive.h"
#include "engine/time.h"
#include "network/network_api.h"
#include "support/units.h"
#include "workload/accounting/activity_clock.h"
#include "workload/chakra/node_type.h"

namespace orrery {

/// One operation of one NPU, as it ran.
struct TimelineEntry {
  std::uint64_t id = 0;
  std::string name;
  Activity activity = Activity::compute;
  Instant start;
  Instant end;
  NodeType type = activity == Activity::communication ? NodeType::collective : NodeType::compute;
};

/// A flow whose completion time (FCT) is reported, as recorded at its source.
struct FlowRecord {
  NpuId destination = 0;
  Tag tag = 0;
  Bytes bytes = 0;
  Instant start;
  Instant end = Instant::never();

  void transfer(StateArchive& archive) {
    archive.field("destination", destination)
        .field("tag", tag)
        .field("bytes", bytes)
        .field("start", start)
        .field("end", end);
  }
};

/// The local memory in use from `time` on.
struct MemoryLevel {
  Instant time;
  Bytes bytes = 0;
};

}  // namespace orrery
