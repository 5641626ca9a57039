#pragma once

#include <cstdint>
#include <span>

#include "engine/queue/prefetcher.h"
#include "network/flow/flow_links.h"
#include "network/flow/flow_listener.h"
#include "network/flow/lanes.h"

namespace orrery {

/// Loads what the next events of a FlowFabric will touch.
class FlowPrefetcher final : public Prefetcher {
 public:
  FlowPrefetcher(std::uint8_t handler, const Topology& topology, const FlowLinks& links, const Lanes& lanes,
                 const FlowListener& listener)
      : handler_(handler), topology_(topology), links_(links), lanes_(lanes), listener_(listener) {}

  void prefetch(std::span<const Event* const> events, int stage) const override;

 private:
  std::uint8_t handler_;
  const Topology& topology_;
  const FlowLinks& links_;
  const Lanes& lanes_;
  const FlowListener& listener_;
};

}  // namespace orrery
