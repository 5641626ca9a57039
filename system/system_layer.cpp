#include "system/system_layer.h"

namespace orrery {

SystemLayer::SystemLayer(const SystemConfig& config, NpuId npus, std::vector<LogicalDimension> dimensions,
                         Engine& engine, NetworkApi& network)
    : ownership_(engine.ownership()),
      memory_(config.remote_memory, npus, engine, network),
      context_(config, std::move(dimensions), network, memory_) {
  const std::span<const NpuId> ids = ownership_.locals_below(npus);
  npus_.reserve(ids.size());
  for (const NpuId id : ids) npus_.emplace_back(context_, id);
}

}  // namespace orrery
