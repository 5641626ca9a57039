#include "network/topology/link_numbers.h"

#include <algorithm>

namespace orrery {

LinkNumbers::LinkNumbers(const Topology& topology) {
  std::uint64_t links = 0;
  const auto add = [&](NodeId first, std::uint32_t count) {
    if (count == 0) return;
    const std::uint32_t degree = topology.degree(first);
    if (runs_.empty() || runs_.back().degree != degree) runs_.push_back({first, degree, links});
    links += std::uint64_t{degree} * count;
  };
  if (topology.traits().has_even_roles) {
    for (const Role& role : topology.roles()) add(role.first, role.count);
  } else {
    for (NodeId node = 0; node < topology.node_count(); ++node) add(node, 1);
  }
  runs_.push_back({topology.node_count(), 0, links});
}

std::uint64_t LinkNumbers::of(NodeId node, std::uint32_t port) const {
  const Run& run = *(std::ranges::upper_bound(runs_, node, {}, &Run::first_node) - 1);
  return run.first_link + std::uint64_t{node - run.first_node} * run.degree + port;
}

std::pair<NodeId, std::uint32_t> LinkNumbers::link(std::uint64_t number) const {
  const Run& run = *(std::ranges::upper_bound(runs_, number, {}, &Run::first_link) - 1);
  const std::uint64_t within = number - run.first_link;
  return {run.first_node + static_cast<NodeId>(within / run.degree),
          static_cast<std::uint32_t>(within % run.degree)};
}

}  // namespace orrery
