#pragma once

#include <vector>

#include "engine/ownership.h"
#include "network/topology/topology.h"
#include "system/sys.h"

namespace orrery {

/// The `Sys` of every NPU that this rank owns.
class SystemLayer final : public NetworkClient {
 public:
  /// The arguments must outlive this.
  SystemLayer(const SystemConfig& config, NpuId npus, std::vector<LogicalDimension> dimensions,
              Engine& engine, NetworkApi& network);
  SystemLayer(const SystemLayer&) = delete;
  SystemLayer& operator=(const SystemLayer&) = delete;

  /// `npu` is local.
  Sys& sys(NpuId npu) { return npus_[ownership_.slot_of(npu)]; }
  [[nodiscard]] const Sys& sys(NpuId npu) const { return npus_[ownership_.slot_of(npu)]; }
  [[nodiscard]] const SystemContext& context() const { return context_; }

  [[nodiscard]] Duration lookahead() const { return memory_.lookahead(); }
  [[nodiscard]] Duration least_delay() const { return memory_.least_delay(); }

  /// Before the run.
  void set_background(BackgroundClient& background) { context_.background = &background; }
  void admit_in_fixed_order() { context_.admits_in_fixed_order = true; }

  void on_callback(NpuId npu, Callback callback) override { sys(npu).on_callback(callback); }
  void prefetch(NpuId npu, Callback callback, int stage) const override {
    sys(npu).prefetch(callback, stage);
  }

 private:
  const Ownership& ownership_;
  RemoteMemory memory_;
  SystemContext context_;
  std::vector<Sys> npus_;
};

}  // namespace orrery
