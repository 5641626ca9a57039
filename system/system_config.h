#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <vector>

#include "engine/support/fields.h"
#include "system/collective.h"

namespace orrery {

enum class SchedulingPolicy : std::uint8_t { lifo, fifo, explicit_priority };

/// One entry of a `<kind>-implementation` list.
struct AlgorithmChoice {
  std::string name;
  /// The most steps of `direct` under way at once; 0 for no limit.
  std::uint32_t window = 0;
  /// The `one...` forms: a single level of all members.
  bool is_flat = false;

  /// As a system file spells it.
  [[nodiscard]] std::string spelling() const;

  void serialize(auto& archive, unsigned /*version*/) { archive_fields(archive, name, window, is_flat); }
};

/// The system file, and the flags that act on the system layer.
struct SystemConfig {
  static constexpr std::uint32_t max_splits = 1U << 16;
  static constexpr std::uint32_t max_queues = 256;

  SchedulingPolicy policy = SchedulingPolicy::lifo;
  double endpoint_delay_ns = 10;
  std::uint32_t active_chunks = 1;
  std::uint32_t splits = 1;
  /// By kind, then dimension.
  std::array<std::vector<AlgorithmChoice>, collective_names.size()> algorithms;
  /// `localBWAware`.
  bool hierarchical_all_reduce = false;
  /// 0 makes reductions free.
  double local_memory_gb_per_s = 0;
  bool roofline = false;
  double peak_tflops = 0;

  std::uint32_t queues_per_dimension = 1;
  double injection_scale = 1;

  [[nodiscard]] const std::vector<AlgorithmChoice>& algorithms_for(CollectiveKind kind) const {
    return algorithms[static_cast<std::size_t>(kind)];
  }

  void serialize(auto& archive, unsigned /*version*/) {
    archive_fields(archive, policy, endpoint_delay_ns, active_chunks, splits, algorithms,
                   hierarchical_all_reduce, local_memory_gb_per_s, roofline, peak_tflops,
                   queues_per_dimension, injection_scale);
  }
};

}  // namespace orrery
