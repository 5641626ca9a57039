#include <algorithm>
#include <vector>

#include "network/topology/clos/clos_topology.h"

namespace orrery {

std::vector<WiringTier> ClosTopology::scale_up_wiring() const {
  if (!shape_.has_servers()) return {};
  const WiringTier server{.size = shape_.server_size,
                          .bytes_per_ns = shape_.scale_up.bytes_per_ns,
                          .latency_ns = 2 * shape_.scale_up.latency_ns,
                          .port_bytes_per_ns = shape_.scale_up.bytes_per_ns,
                          .is_scale_up = true,
                          .reduces = shape_.scale_up_reduces,
                          .name = "scale-up"};
  if (!shape_.has_racks()) return {server};
  WiringTier rack = server;
  rack.size = shape_.rack.servers;
  if (shape_.has_two_scale_up_tiers()) {
    const LinkSpec& uplink = shape_.rack.uplink;
    rack.bytes_per_ns = std::min(rack.bytes_per_ns, uplink.bytes_per_ns);
    rack.latency_ns += 2 * uplink.latency_ns;
    rack.exit_bytes_per_ns = uplink.bytes_per_ns;
    rack.name = "rack";
  }
  return {server, rack};
}

std::vector<WiringTier> ClosTopology::wiring_tiers() const {
  const std::uint32_t planes = shape_.planes;
  const std::uint32_t row = shape_.npus_per_row();
  // A rack may be under several rows of leaves, and then leaves only through the spines.
  const std::uint32_t block = std::max(row, domain_size_);
  std::vector<WiringTier> tiers = scale_up_wiring();
  WiringTier tier{.size = block / domain_size_,
                  .port = 1,
                  .bytes_per_ns = shape_.npu_links.link.bytes_per_ns,
                  .latency_ns = 2 * (shape_.npu_links.link.latency_ns + shape_.pcie.latency_ns),
                  .port_bytes_per_ns = shape_.npu_links.capacity(planes),
                  .reduces = shape_.fabric_reduces,
                  .name = "leaf"};
  const auto limit = [&](const Bundle& links, std::uint32_t rails, std::uint32_t peers) {
    tier.rails = rails;
    tier.paths = peers * links.count;
    tier.exit_bytes_per_ns = links.link.bytes_per_ns * tier.paths * rails;
  };
  if (npus_per_adapter_ > 1) limit(shape_.npu_links, domain_size_ / npus_per_adapter_, planes);
  tiers.push_back(tier);

  // A tier of size 1 still limits what leaves for the tiers above it.
  const auto climb = [&](const char* name, std::uint32_t npus_below, std::uint32_t npus, const Bundle& links,
                         std::uint32_t rails, std::uint32_t peers) {
    tier.name = name;
    tier.size = npus / npus_below;
    tier.bytes_per_ns = std::min(tier.bytes_per_ns, links.link.bytes_per_ns);
    tier.latency_ns += 2 * links.link.latency_ns;
    limit(links, rails, peers);
    if (npus_below < npu_count()) tiers.push_back(tier);
  };
  const NpuId pod = npu_count() / shape_.pods;
  const NpuId site = npu_count() / shape_.sites.count;
  if (shape_.spines_per_pod > 0)
    climb("spine", block, pod, shape_.leaf_links, rails_ * (block / row), shape_.spines_per_pod * planes);
  if (shape_.cores_per_spine > 0) climb("core", pod, site, shape_.spine_links, 1, tops_per_site_);
  if (!shape_.has_sites()) return tiers;

  const SitesShape& sites = shape_.sites;
  const std::uint32_t rails = shape_.spines_per_pod > 0 ? 1 : rails_;
  tier.reduces = false;
  tier.bytes_per_ns = std::min(tier.bytes_per_ns, sites.long_links.link.bytes_per_ns);
  tier.latency_ns += sites.long_links.link.latency_ns;
  climb("sites", site, npu_count(), sites.uplinks, rails, tops_per_site_ / rails);
  if (sites.long_links.capacity(sites.count - 1) <= tier.exit_bytes_per_ns) {
    limit(sites.long_links, 1, sites.count - 1);
    tiers.back() = tier;
  }
  return tiers;
}

}  // namespace orrery
