#pragma once

#include "network/analytical/dimension_load.h"
#include "network/network_backend.h"
#include "network/topology/dimension_topology.h"

namespace orrery {

/// ASTRA-sim's congestion-unaware model: a message takes its latency and serialisation time in the lowest
/// dimension in which its ends differ, whatever else is under way.
class AnalyticalBackend final : public NetworkBackend {
 public:
  AnalyticalBackend(Engine& engine, const DimensionTopology& topology)
      : NetworkBackend(engine, topology.npu_count()), topology_(topology), load_(topology) {}

  [[nodiscard]] Duration lookahead(TrafficPattern traffic) const override;
  void report(TableSink& results) const override { load_.report(results); }
  void warn(Warnings& warnings) const override;

 private:
  void transmit(const Message& message, Callback on_arrival) override;

  const DimensionTopology& topology_;
  DimensionLoad load_;
  bool left_dimensions_uncharged_ = false;
};

}  // namespace orrery
