#include "system/automatic/wiring.h"

#include <algorithm>
#include <cmath>

#include "network/backend_models.h"
#include "network/network_description.h"
#include "network/routing/route_time.h"

namespace orrery {
namespace {

/// Takes each logical dimension for a switched tier, with the figures of the route halfway across it.
std::vector<WiringTier> probe_tiers(const Topology& topology, const std::vector<LogicalDimension>& levels) {
  std::vector<WiringTier> tiers;
  std::uint32_t stride = 1;
  std::uint32_t last_exit = 0;
  for (const LogicalDimension& level : levels) {
    if (level.size == 1) continue;
    const NpuId far = level.size / 2 * stride;
    const PortSet exits = topology.next_ports(0, {0, far, 0});
    const std::uint32_t exit = exits.count > 0 ? exits[0] : last_exit;
    WiringTier tier{.size = level.size, .bytes_per_ns = INFINITY};
    tier.port = tiers.empty() ? 0 : tiers.back().port + (exit != last_exit ? 1 : 0);
    int links = 0;
    for_each_link_on_route(topology, 0, far, [&](const LinkSpec& link) {
      tier.bytes_per_ns = std::min(tier.bytes_per_ns, link.bytes_per_ns);
      tier.latency_ns += link.latency_ns;
      ++links;
    });
    // NPU 0 of a graph may be cut off from that one.
    if (links == 0) tier.bytes_per_ns = std::max(level.bytes_per_ns, 1.0);
    tier.port_bytes_per_ns = links > 0 ? topology.port(0, exit).link->bytes_per_ns : tier.bytes_per_ns;
    tier.paths = links > 2 ? 0 : 1;
    stride *= level.size;
    tier.is_scale_up = stride <= topology.server_size();
    tier.name = tier.is_scale_up ? "scale-up" : "fabric";
    tiers.push_back(tier);
    last_exit = exit;
  }
  return tiers;
}

/// What the links of the best connected NPU carry together.
double most_of_any_npu(const Topology& topology) {
  double most = 0;
  for (NpuId npu = 0; npu < (topology.traits().has_even_roles ? 1 : topology.npu_count()); ++npu) {
    double sum = 0;
    for (std::uint32_t port = 0; port < topology.degree(npu); ++port)
      sum += topology.port(npu, port).link->bytes_per_ns;
    most = std::max(most, sum);
  }
  return most;
}

std::uint32_t egresses_of(const WiringTier& tier) {
  if (tier.shape == WiringTier::Shape::switched) return 1;
  return tier.shape == WiringTier::Shape::full_mesh ? tier.size - 1 : std::min(tier.size - 1, 2U);
}

std::uint32_t dimension_holding(std::uint64_t npus, const std::vector<LogicalDimension>& levels) {
  std::uint32_t dimension = 0;
  for (std::uint64_t block = levels[0].size; block < npus && dimension + 1 < levels.size();)
    block *= levels[++dimension].size;
  return dimension;
}

}  // namespace

Wiring::Wiring(const NetworkDescription& network, const Topology& topology)
    : is_sprayed_(network.packet.spreads_messages()),
      has_queues_(model_of(network).has_queues),
      has_fabric_(topology.server_size() > 1) {
  const std::vector<LogicalDimension> levels = logical_dimensions(network, topology);
  std::vector<WiringTier> given = topology.wiring_tiers();
  is_exact_ = !given.empty();
  if (!is_exact_) given = probe_tiers(topology, levels);
  std::uint32_t stride = 1;
  std::uint32_t egresses = 0;
  double of_lower_ports = 0;
  for (const WiringTier& next : given) {
    Tier tier{next, stride, static_cast<std::uint32_t>(tiers_.size()), egresses};
    stride *= tier.size;
    // As for protocols, the first of ASTRA-sim's dimensions counts as the server.
    tier.is_scale_up = tier.is_scale_up || (tiers_.empty() && topology.traits().has_astra_sim_dimensions);
    tier.dimension = dimension_holding(stride, levels);
    if (tier.shape != WiringTier::Shape::switched) tier.port_bytes_per_ns = tier.bytes_per_ns;
    if (is_sprayed_ && is_exact_ && std::isinf(tier.pair_bytes_per_ns))
      tier.bytes_per_ns = std::min(tier.port_bytes_per_ns, tier.exit_bytes_per_ns / tier.rails);
    // The tree of an in-network collective is fixed, and would wait for the repair of a link.
    tier.reduces = tier.reduces && (tier.is_scale_up || network.faults.empty());
    tier.most_bytes_per_ns = tier.port_bytes_per_ns * egresses_of(tier);
    if (!tiers_.empty() && tiers_.back().port == tier.port) {
      tier.first_of_port = tiers_.back().first_of_port;
      tier.first_egress = tiers_.back().first_egress;
    } else {
      egresses += egresses_of(tier);
      of_lower_ports += tiers_.empty() ? 0 : tiers_.back().most_bytes_per_ns;
    }
    tiers_.push_back(tier);
  }
  if (is_exact_ || tiers_.empty()) return;
  // Links that no probe has taken may serve the outermost tiers.
  const double rest = most_of_any_npu(topology) - of_lower_ports;
  for (Tier& tier : tiers_) {
    if (tier.port == tiers_.back().port) tier.most_bytes_per_ns = std::max(tier.most_bytes_per_ns, rest);
  }
}

bool Wiring::has_reducing_fabric() const {
  return std::ranges::any_of(tiers_, [](const Tier& tier) { return tier.reduces && !tier.is_scale_up; });
}

Wiring::Egress Wiring::egress(NpuId source, NpuId destination) const {
  const Tier* tier = &tiers_.back();
  while (tier != tiers_.data() && source / tier->stride == destination / tier->stride) --tier;
  Egress egress{tier->first_egress, tier->port_bytes_per_ns, tier->is_scale_up};
  if (tier->shape == WiringTier::Shape::switched || tier->size == 2) return egress;
  const std::uint32_t from = tier->coordinate(source);
  const std::uint32_t to = tier->coordinate(destination);
  const std::uint32_t up = (to + tier->size - from) % tier->size;
  if (tier->shape == WiringTier::Shape::full_mesh) {
    egress.port += up - 1;
  } else if (tier->shape == WiringTier::Shape::ring ? 2 * up > tier->size : to < from) {
    ++egress.port;
  }
  return egress;
}

}  // namespace orrery
