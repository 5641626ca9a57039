#pragma once

#include <array>
#include <cstdint>

#include "engine/state_archive.h"
#include "network/link_table.h"
#include "network/topology/dimension_topology.h"
#include "support/table_sink.h"

namespace orrery {

/// Counts the bytes that this rank's messages put on each link of a DimensionTopology. The cost per
/// message does not depend on the hop count.
class DimensionLoad {
 public:
  explicit DimensionLoad(const DimensionTopology& topology);

  /// Counts a message that crosses the dimension of `way`, starting at `source`.
  void add(NpuId source, const DimensionTopology::Difference& way, Bytes bytes) {
    const DimensionTopology::Axis& axis = *way.axis;
    const NpuId target = source + (way.to - way.from) * axis.stride;
    const std::uint32_t up = axis.upward(way.from, way.to);
    if (axis.shape == Shape::switched) {
      counters_[index(source, axis, 0)] += bytes;
      add_later(index(target, axis, 1), bytes);
    } else if (axis.shape == Shape::fully_connected || up == 1) {
      counters_[index(source, axis, up - 1)] += bytes;
    } else if (up == axis.size - 1) {
      counters_[index(source, axis, 1)] += bytes;
    } else {
      add_ring_stretch(source, way, bytes);
    }
  }

  void add_to_link(NodeId node, std::uint32_t port, Bytes bytes);

  void prefetch(NpuId source) const {
    counters_.prefetch(std::uint64_t{source} * per_npu_);
    counters_.prefetch(std::uint64_t{source} * per_npu_ + std::min(per_npu_, 8U) - 1);
  }
  void report(TableSink& results) const;
  void transfer_sums(StateArchive& archive);

 private:
  /// An NPU has a counter for each of its ports, and one more for each link from a switch down to
  /// it.
  [[nodiscard]] std::uint64_t index(NpuId npu, const DimensionTopology::Axis& axis,
                                    std::uint32_t within) const {
    return std::uint64_t{npu} * per_npu_ + first_counter_[&axis - topology_.axes().data()] + within;
  }

  /// Another NPU's counter is rarely in the cache, so prefetch it and apply the addition some
  /// messages later.
  void add_later(std::uint64_t at, Bytes bytes) {
    counters_.prefetch(at);
    auto& [oldest_at, oldest_bytes] = postponed_[++postponements_ % postponed_.size()];
    counters_[oldest_at] += oldest_bytes;
    oldest_at = at;
    oldest_bytes = bytes;
  }

  void add_ring_stretch(NpuId source, const DimensionTopology::Difference& way, Bytes bytes);
  void spread_ring_stretches() const;
  /// Applies the postponed additions and the ring steps to `counters_`.
  void settle() const;

  const DimensionTopology& topology_;
  std::vector<std::uint32_t> first_counter_;
  std::uint32_t per_npu_ = 0;
  mutable LinkTable<Bytes> counters_;
  mutable std::array<std::pair<std::uint64_t, Bytes>, 16> postponed_{};
  std::uint32_t postponements_ = 0;
  /// A difference array of the load along each ring, indexed like `counters_`. A multi-hop message
  /// changes at most three entries, and `settle` turns them into link loads by a prefix sum.
  mutable absl::flat_hash_map<std::uint64_t, Bytes> ring_steps_;
};

}  // namespace orrery
