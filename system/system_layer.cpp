#include "system/system_layer.h"

#include "system/collectives/algorithm_registry.h"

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

void SystemLayer::connect_switches(Engine& engine, const Router& router, NetworkBackend& network) {
  if (aggregators_ || !context_.config.may_use_switches()) return;
  aggregators_ = std::make_unique<Aggregators>(engine, router, network);
  switch_groups_ = std::make_unique<SwitchGroups>(*aggregators_);
  context_.switch_groups = switch_groups_.get();
}

void SystemLayer::run_ahead_if_possible(NetworkBackend& network) {
  if (network.coupling() == Coupling::none && context_.allows_running_ahead())
    context_.uncoupled_network = &network;
}

// These two run for nearly every event, so the calls below them are inlined.
[[gnu::flatten]] void SystemLayer::on_callback(NpuId npu, Callback callback) {
  sys(npu).on_callback(callback);
}

[[gnu::flatten]] void SystemLayer::prefetch(NpuId npu, Callback callback, int stage) const {
  sys(npu).prefetch(callback, stage);
}

}  // namespace orrery
