#include "network/topology/clos/clos_topology.h"

#include <fmt/core.h>

#include <algorithm>

namespace orrery {

ClosTopology::ClosTopology(const ClosShape& shape)
    : shape_(shape),
      rails_(shape.rails()),
      npus_per_leaf_row_(shape.npus_per_leaf * rails_),
      leaf_down_ports_(shape.npus_per_leaf * shape.npu_links.count),
      spine_down_ports_(shape.leaves_per_pod * shape.leaf_links.count) {
  const NpuId npus = shape.npus_per_leaf * shape.leaves_per_pod * shape.pods;
  first_leaf_ = npus + (has_servers() ? npus / shape.server_size : 0);
  first_spine_ = first_leaf_ + shape.leaves_per_pod * shape.pods;
  first_core_ = first_spine_ + shape.spines_per_pod * shape.pods;
  set_counts(npus, first_core_ + shape.spines_per_pod * shape.cores_per_spine - npus);
}

std::uint32_t ClosTopology::degree(NodeId node) const {
  if (!is_switch(node)) return shape_.npu_links.count + (has_servers() ? 1 : 0);
  if (node < first_leaf_) return shape_.server_size;
  if (node < first_spine_) return leaf_down_ports_ + shape_.spines_per_pod * shape_.leaf_links.count;
  if (node < first_core_) return spine_down_ports_ + shape_.cores_per_spine * shape_.spine_links.count;
  return shape_.pods * shape_.spine_links.count;
}

Port ClosTopology::port(NodeId node, std::uint32_t port) const {
  if (!is_switch(node)) return port_of_npu(node, port);
  if (node < first_leaf_)
    return {(node - npu_count()) * shape_.server_size + port, shape_.npu_links.count, &shape_.scale_up};
  if (node < first_spine_) return port_of_leaf(node - first_leaf_, port);
  if (node < first_core_) return port_of_spine(node - first_spine_, port);
  const std::uint32_t core = node - first_core_;
  const std::uint32_t parallel = shape_.spine_links.count;
  return {first_spine_ + port / parallel * shape_.spines_per_pod + core / shape_.cores_per_spine,
          spine_down_ports_ + core % shape_.cores_per_spine * parallel + port % parallel,
          &shape_.spine_links.link};
}

Port ClosTopology::port_of_npu(NpuId npu, std::uint32_t port) const {
  if (port == shape_.npu_links.count)
    return {npu_count() + npu / shape_.server_size, npu % shape_.server_size, &shape_.scale_up};
  return {first_leaf_ + leaf_of(npu), place_on_leaf(npu) * shape_.npu_links.count + port,
          &shape_.npu_links.link};
}

Port ClosTopology::port_of_leaf(std::uint32_t leaf, std::uint32_t port) const {
  if (port < leaf_down_ports_) {
    const std::uint32_t parallel = shape_.npu_links.count;
    const NpuId first = leaf / rails_ * npus_per_leaf_row_ + leaf % rails_;
    return {first + port / parallel * rails_, port % parallel, &shape_.npu_links.link};
  }
  const std::uint32_t up = port - leaf_down_ports_;
  const std::uint32_t parallel = shape_.leaf_links.count;
  return {first_spine_ + leaf / shape_.leaves_per_pod * shape_.spines_per_pod + up / parallel,
          leaf % shape_.leaves_per_pod * parallel + up % parallel, &shape_.leaf_links.link};
}

Port ClosTopology::port_of_spine(std::uint32_t spine, std::uint32_t port) const {
  const std::uint32_t pod = spine / shape_.spines_per_pod;
  const std::uint32_t in_pod = spine % shape_.spines_per_pod;
  if (port < spine_down_ports_) {
    const std::uint32_t parallel = shape_.leaf_links.count;
    return {first_leaf_ + pod * shape_.leaves_per_pod + port / parallel,
            leaf_down_ports_ + in_pod * parallel + port % parallel, &shape_.leaf_links.link};
  }
  const std::uint32_t up = port - spine_down_ports_;
  const std::uint32_t parallel = shape_.spine_links.count;
  return {first_core_ + in_pod * shape_.cores_per_spine + up / parallel, pod * parallel + up % parallel,
          &shape_.spine_links.link};
}

PortSet ClosTopology::next_ports(NodeId node, const Route& route) const {
  const NpuId target = route.destination;
  const auto bundle = [](std::uint32_t place, const Bundle& links) {
    return PortSet{place * links.count, links.count};
  };
  if (!is_switch(node)) {
    const std::uint32_t size = shape_.server_size;
    const bool goes_inside =
        has_servers() &&
        (node / size == target / size || (shape_.changes_rail_in_server && node % size != target % size));
    return goes_inside ? PortSet{shape_.npu_links.count, 1} : bundle(0, shape_.npu_links);
  }
  if (node < first_leaf_) return {target % shape_.server_size, 1};

  const std::uint32_t leaf = leaf_of(target);
  if (node < first_spine_) {
    if (node - first_leaf_ == leaf) return bundle(place_on_leaf(target), shape_.npu_links);
    return {leaf_down_ports_, shape_.spines_per_pod * shape_.leaf_links.count};
  }
  const std::uint32_t pod = leaf / shape_.leaves_per_pod;
  if (node >= first_core_) return bundle(pod, shape_.spine_links);
  if ((node - first_spine_) / shape_.spines_per_pod == pod)
    return bundle(leaf % shape_.leaves_per_pod, shape_.leaf_links);
  return {spine_down_ports_, shape_.cores_per_spine * shape_.spine_links.count};
}

std::pair<NpuId, NpuId> ClosTopology::senders_through(NpuId npu, std::uint32_t port) const {
  if (port < shape_.npu_links.count) return Topology::senders_through(npu, port);
  const NpuId first = npu - npu % shape_.server_size;
  return {first, first + shape_.server_size - 1};
}

Trunk ClosTopology::trunk_at(NodeId node, std::uint32_t port) const {
  if (!is_switch(node)) return {1, port < shape_.npu_links.count ? shape_.npu_links.count : 1};
  if (node < first_spine_) return {1, shape_.spines_per_pod * shape_.leaf_links.count};
  return {shape_.spines_per_pod, shape_.cores_per_spine * shape_.spine_links.count};
}

double ClosTopology::longest_latency_ns() const {
  return 2 * (shape_.scale_up.latency_ns + shape_.npu_links.link.latency_ns +
              shape_.leaf_links.link.latency_ns + shape_.spine_links.link.latency_ns);
}

std::vector<LogicalDimension> ClosTopology::logical_dimensions() const {
  const auto capacity = [](const Bundle& links, std::uint32_t peers) {
    return links.link.bytes_per_ns * links.count * peers;
  };
  const double own = capacity(shape_.npu_links, 1);
  if (has_servers())
    return {{shape_.server_size, shape_.scale_up.bytes_per_ns}, {npu_count() / shape_.server_size, own}};

  const double per_leaf =
      capacity(shape_.leaf_links, std::max(shape_.spines_per_pod, 1U)) / shape_.npus_per_leaf;
  std::vector<LogicalDimension> dimensions = {{shape_.npus_per_leaf, own},
                                              {shape_.leaves_per_pod, std::min(own, per_leaf)}};
  if (shape_.cores_per_spine == 0) return dimensions;
  const double per_pod = capacity(shape_.spine_links, shape_.cores_per_spine * shape_.spines_per_pod) *
                         shape_.pods / npu_count();
  dimensions.push_back({shape_.pods, std::min({own, per_leaf, per_pod})});
  return dimensions;
}

std::vector<std::uint32_t> ClosTopology::block_sizes() const {
  return {shape_.server_size, npus_per_leaf_row_, npu_count() / shape_.pods};
}

std::vector<Role> ClosTopology::roles() const {
  return {{"npu", 0, npu_count()},
          {"scale-up", npu_count(), first_leaf_ - npu_count()},
          {"leaf", first_leaf_, first_spine_ - first_leaf_},
          {"spine", first_spine_, first_core_ - first_spine_},
          {"core", first_core_, node_count() - first_core_}};
}

std::string ClosTopology::describe() const {
  std::string tiers =
      fmt::format("{} leaves, {}", first_spine_ - first_leaf_, counted(first_core_ - first_spine_, "spine"));
  if (shape_.cores_per_spine > 0) tiers += ", " + counted(node_count() - first_core_, "core");
  if (rails_ > 1) return fmt::format("a rail-optimised fabric ({} rails, {})", rails_, tiers);
  if (has_servers()) tiers = fmt::format("servers of {}, {}", shape_.server_size, tiers);
  return fmt::format("a {} ({})", shape_.cores_per_spine > 0 ? "fat-tree" : "leaf-spine", tiers);
}

TopologyTraits ClosTopology::traits() const {
  return {.is_regular = true,
          .has_equal_routes = true,
          .has_private_servers = has_servers() && !shape_.changes_rail_in_server,
          .flit_objection = "",
          .has_trunks = true,
          .has_even_roles = true};
}

}  // namespace orrery
