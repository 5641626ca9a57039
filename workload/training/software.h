#pragma once

#include "support/text/key_table.h"
#include "workload/accounting/parallel_kind.h"
#include "workload/software/constants.h"

namespace orrery {

/// How well a training framework uses its hardware. `constants` describes each member. Their values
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

  static ProfileConstants<Software> constants();
  KeyTable keys() { return constant_keys(*this); }
  void serialize(auto& archive, unsigned /*version*/) { keys().carry(archive); }
};

}  // namespace orrery
