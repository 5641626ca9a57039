#include "system/system_layer.h"

#include "system/automatic/auto_planner.h"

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

SystemLayer::~SystemLayer() = default;

void SystemLayer::set_wiring(const Wiring& wiring) {
  automatic_ = std::make_unique<AutoPlanner>(context_.config, wiring);
  context_.automatic = automatic_.get();
}

void SystemLayer::connect_switches(Engine& engine, const Router& router, NetworkBackend& network,
                                   bool is_chosen) {
  if (aggregators_ || !(is_chosen || context_.config.may_use_switches())) return;
  aggregators_ = std::make_unique<Aggregators>(engine, router, network);
  switch_groups_ = std::make_unique<SwitchGroups>(*aggregators_);
  context_.switch_groups = switch_groups_.get();
}

void SystemLayer::adapt_to(NetworkBackend& network) {
  context_.shares_links = network.coupling() != Coupling::none;
  if (!context_.shares_links && context_.allows_running_ahead()) context_.uncoupled_network = &network;
}

void SystemLayer::transfer_records(StateArchive& archive) {
  archive.group_if(context_.has_automatic_algorithms, "auto", [&] { automatic_->transfer(archive); });
}

void SystemLayer::finish_restoring() {
  if (!context_.has_automatic_algorithms) return;
  for (Sys& sys : npus_) sys.finish_restoring();
}

// These two run for nearly every event, so the calls below them are inlined.
[[gnu::flatten]] void SystemLayer::on_callback(NpuId npu, Callback callback) {
  sys(npu).on_callback(callback);
}

[[gnu::flatten]] void SystemLayer::prefetch(NpuId npu, Callback callback, int stage) const {
  sys(npu).prefetch(callback, stage);
}

}  // namespace orrery
