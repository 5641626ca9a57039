#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <string>

#include "support/text/key_table.h"
#include "workload/accounting/parallel_kind.h"

namespace orrery {

/// How well a training framework uses its hardware. `software_constants` describes each member. Their values
/// here are a first guess, from which the shipped profiles were fitted.
struct Software {
  double matmul = 0.9;
  double low_precision = 1;
  double expert_matmul = 1;
  double attention = 0.9;
  double elementwise = 1;
  double launch_ns = 40e3;
  double step_ns = 10e6;
  double scale_up = 0.7;
  double scale_out = 0.8;
  double collective_ns = 10e3;
  double overlap_slowdown = 0.15;
  double tensor_overlap = 0.5;
  double context_overlap = 0.7;
  double expert_overlap = 0.5;
  double pipeline_overlap = 0.5;
  double data_overlap = 0.8;

  [[nodiscard]] double overlap(ParallelKind kind) const;

  /// A key that is left out keeps the member's value.
  KeyTable keys();
  void serialize(auto& archive, unsigned /*version*/) { keys().carry(archive); }
};

/// One constant of a software profile, and what a fit may do with it.
struct SoftwareConstant {
  enum class Unit : std::uint8_t { efficiency, share, time };

  const char* name;
  double Software::*member;
  Unit unit;
  double least;
  double most;
  /// How far it typically differs between frameworks: in its logarithm, or for a share in its value.
  double spread;
  const char* meaning;
};

std::span<const SoftwareConstant> software_constants();

}  // namespace orrery
