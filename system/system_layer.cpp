#include "system/system_layer.h"

namespace orrery {

SystemLayer::SystemLayer(const SystemConfig& config, const Topology& topology, Engine& engine,
                         NetworkApi& network)
    : ownership_(engine.ownership()),
      memory_(config.remote_memory, topology.npu_count(), engine, network),
      context_(config, topology.logical_dimensions(), network, memory_) {
  const std::span<const NpuId> ids = ownership_.locals_below(topology.npu_count());
  npus_.reserve(ids.size());
  for (const NpuId id : ids) npus_.emplace_back(context_, id);
}

Layout whole_machine(const Topology& topology) {
  Layout layout{{}, topology.npu_count(), true};
  std::uint32_t stride = 1;
  for (const LogicalDimension& dimension : topology.logical_dimensions()) {
    layout.levels.push_back({static_cast<std::uint32_t>(layout.levels.size()), dimension.size, stride});
    stride *= dimension.size;
  }
  return layout;
}

}  // namespace orrery
