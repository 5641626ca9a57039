#include "partitions/partitioner.h"

#include <algorithm>

namespace orrery {
namespace {

std::uint64_t divide_up(std::uint64_t amount, std::uint64_t by) { return (amount + by - 1) / by; }

std::uint64_t largest_balanced_unit(const Topology& topology, int ranks) {
  constexpr double tolerated_imbalance = 1.05;
  const std::uint64_t npus = topology.npu_count();
  const double most_per_rank = static_cast<double>(divide_up(npus, ranks)) * tolerated_imbalance;
  std::uint64_t unit = 1;
  for (const LogicalDimension& dimension : topology.logical_dimensions()) {
    const std::uint64_t larger = unit * dimension.size;
    if (static_cast<double>(divide_up(npus / larger, ranks) * larger) > most_per_rank) break;
    unit = larger;
  }
  return unit;
}

/// Each switch joins the least burdened of the ranks that hold a neighbour placed before it.
void place_switches(const Topology& topology, int ranks, std::vector<std::int32_t>& rank_of) {
  std::vector<std::uint64_t> ports_on(ranks);
  for (auto node = static_cast<NodeId>(rank_of.size()); node < topology.node_count(); ++node) {
    std::int32_t best = -1;
    for (std::uint32_t port = 0; port < topology.degree(node); ++port) {
      const NodeId peer = topology.port(node, port).peer;
      if (peer < node && (best < 0 || ports_on[rank_of[peer]] < ports_on[best])) best = rank_of[peer];
    }
    if (best < 0) best = static_cast<std::int32_t>(std::ranges::min_element(ports_on) - ports_on.begin());
    rank_of.push_back(best);
    ports_on[best] += topology.degree(node);
  }
}

}  // namespace

std::vector<std::int32_t> partition_nodes(const Topology& topology, int ranks,
                                          std::vector<std::int32_t> given, std::uint32_t together) {
  if (ranks == 1) return std::vector<std::int32_t>(topology.node_count());
  if (given.empty()) {
    std::uint64_t unit = largest_balanced_unit(topology, ranks);
    if (unit % together != 0) unit = together;
    const std::uint64_t units = divide_up(topology.npu_count(), unit);
    const std::uint64_t ranks_used = std::min<std::uint64_t>(ranks, units);
    for (NpuId npu = 0; npu < topology.npu_count(); ++npu) {
      given.push_back(static_cast<std::int32_t>(npu / unit * ranks_used / units));
    }
  }
  place_switches(topology, ranks, given);
  return given;
}

}  // namespace orrery
