#pragma once

#include <cstdint>
#include <vector>

#include "workload/training/training_setup.h"

namespace orrery {

/// A *unit* is what a layout moves as one: a layer, the embeddings or the logits. Units are numbered in the
/// model's order, with the embeddings as 0.
struct UnitKind {
  enum class Role : std::uint8_t { layer, embeddings, logits };

  Role role = Role::layer;
  LayerKind layer = {};

  static constexpr std::uint32_t count = LayerKind::count + 2;
  [[nodiscard]] std::uint32_t number() const {
    return role == Role::layer ? layer.number() : LayerKind::count + (role == Role::logits ? 1 : 0);
  }
};

/// The weights of a unit that one GPU computes with.
struct HeldWeights {
  double dense = 0;
  double of_experts = 0;
};

/// A model's units, as a layout cuts them into chunks.
class ModelUnits {
 public:
  /// `setup` must outlive this.
  explicit ModelUnits(const TrainingSetup& setup);

  [[nodiscard]] std::uint32_t count() const { return firsts_.back(); }
  /// A chunk's units end at the next one's first.
  [[nodiscard]] std::uint32_t first_of(std::uint32_t chunk) const { return firsts_[chunk]; }
  [[nodiscard]] UnitKind kind_of(std::uint32_t unit) const { return kinds_[unit]; }
  [[nodiscard]] HeldWeights weights_of(std::uint32_t unit) const;
  /// Those whose weights `stage` holds.
  [[nodiscard]] std::vector<std::uint32_t> units_of_stage(std::uint32_t stage) const;

 private:
  const TrainingSetup& setup_;
  std::vector<std::uint32_t> firsts_;
  std::vector<UnitKind> kinds_;
};

}  // namespace orrery
