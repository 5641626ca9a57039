#pragma once

#include <cstdint>

#include "engine/event_loop.h"
#include "engine/sync/ranks.h"

namespace orrery {

/// Notices that only background events are left. Mice go on for ever beside a job that has stalled, so an
/// empty queue cannot be the test.
///
/// Each foreground event is counted when it is posted and when it is handled. If the two sums over all ranks
/// are equal, no foreground event is pending on any rank or in transit between two. A new one can then come
/// only from a barrier's release, which is checked here, or from a background event, which the caller must
/// rule out. That is costly, so the sums must also be unchanged since the previous census.
class Census {
 public:
  [[nodiscard]] bool is_due(const EventCounts& counts) const { return counts.handled >= next_count_; }
  /// Collective.
  bool finds_only_background(const Ranks& ranks, const EventCounts& counts, bool has_release);

 private:
  std::uint64_t next_count_ = 0;
  std::int64_t handled_at_last_count_ = -1;
};

}  // namespace orrery
