#include "network/topology/topology.h"

namespace orrery {

std::vector<std::uint32_t> Topology::block_sizes() const {
  std::vector<std::uint32_t> sizes;
  for (const LogicalDimension& dimension : logical_dimensions())
    sizes.push_back(dimension.size * (sizes.empty() ? 1 : sizes.back()));
  return sizes;
}

std::vector<Role> Topology::roles() const {
  return {{"npu", 0, npu_count_}, {"switch", npu_count_, node_count_ - npu_count_}};
}

std::string name_of(const Topology& topology, NodeId node) {
  for (const Role& role : topology.roles()) {
    if (node - role.first < role.count) return role.name + " " + std::to_string(node - role.first);
  }
  return "node " + std::to_string(node);
}

}  // namespace orrery
