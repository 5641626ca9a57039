#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <vector>

#include "workload/training/block_writer.h"

namespace orrery {

/// Writes the data parallelism of a step: the gathering of weights and the reduction of gradients, as ZeRO
/// has them (Rajbhandari et al., 2020). Each unit is a bucket of its own. All go through the background lane
/// in turn, as through one NCCL stream. Under partial overlap, that share of the units overlap.
class StateTraffic {
 public:
  /// The arguments must outlive this.
  StateTraffic(const TrainingSetup& setup, const RankGroups& groups, const ModelUnits& units,
               BlockWriter& blocks);

  /// `gathered` lists the units whose weights the stage gathers, in the order of their use. The first `idle`
  /// of them can be gathered while it waits for its first input. The blocks go to `calls`.
  void begin_stage(std::vector<std::uint32_t>& calls, std::vector<std::uint32_t> gathered, std::size_t idle);
  /// Before the next use in `gathered`.
  void take_weights();
  /// `is_last` if no further micro-batch adds to them.
  void give_gradients(std::uint32_t unit, bool is_last);
  void end_stage();

 private:
  enum class Cargo : std::uint8_t { weights, gradients, last_gradients };

  [[nodiscard]] bool overlaps(std::uint32_t unit) const;
  [[nodiscard]] std::vector<GroupExchange> exchanges_of(std::uint32_t unit, Cargo cargo) const;
  std::uint32_t block_of(std::uint32_t unit, Cargo cargo);
  void prefetch_until(std::size_t end);
  void release_held();

  const TrainingSetup& setup_;
  const RankGroups& groups_;
  const ModelUnits& units_;
  BlockWriter& blocks_;
  std::uint32_t join_;
  /// By UnitKind and Cargo.
  std::array<std::array<std::optional<std::uint32_t>, 3>, UnitKind::count> known_;

  std::vector<std::uint32_t>* calls_ = nullptr;
  std::vector<std::uint32_t> gathered_;
  std::size_t used_ = 0;
  std::size_t prefetched_ = 0;
  /// Reductions that must wait: for the next weights to arrive, or for the end of the step.
  std::vector<std::uint32_t> held_;
};

}  // namespace orrery
