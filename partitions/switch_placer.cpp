#include "partitions/switch_placer.h"

#include <algorithm>
#include <cstdint>
#include <map>
#include <vector>

#include "engine/sync/broadcast.h"
#include "partitions/stretches.h"

namespace orrery {
namespace {

/// The switches of a role are placed in *slices* of this many, each without regard to the others.
constexpr NodeId switches_per_slice = 4096;

/// Some of the slices of one role.
struct PlacedSlices {
  /// By first switch. Each numbers its switches from 0.
  std::map<NodeId, Stretches> slices;
  /// By rank.
  std::vector<double> ports_added;

  void merge(const PlacedSlices& more) {
    slices.insert(more.slices.begin(), more.slices.end());
    std::ranges::transform(ports_added, more.ports_added, ports_added.begin(), std::plus());
  }
  void serialize(auto& archive, unsigned /*version*/) { archive_fields(archive, slices, ports_added); }
};

class SwitchPlacer {
 public:
  SwitchPlacer(const Topology& topology, int ranks, Stretches& partition)
      : topology_(topology), partition_(partition), ports_on_(ranks) {}

  /// Collective.
  void place_until(NodeId end, const Ranks& helpers) {
    const NodeId start = partition_.entities;
    const NodeId slices = (end - start + switches_per_slice - 1) / switches_per_slice;
    PlacedSlices placed{{}, std::vector<double>(ports_on_.size())};
    helpers.agree([&] {
      for (NodeId slice = helpers.rank(); slice < slices; slice += helpers.size()) {
        const NodeId first = start + slice * switches_per_slice;
        place_slice(first, std::min(first + switches_per_slice, end), slices, placed);
      }
    });
    merge_everywhere(helpers, placed, [](PlacedSlices& all, const PlacedSlices& more) { all.merge(more); });
    for (const auto& [first, slice] : placed.slices) {
      for_each_stretch(slice, 0, slice.entities,
                       [&](const Stretch& stretch) { partition_.append(stretch.owner, stretch.size()); });
    }
    std::ranges::transform(ports_on_, placed.ports_added, ports_on_.begin(), std::plus());
  }

 private:
  void place_slice(NodeId first, NodeId end, NodeId slices, PlacedSlices& placed) const {
    // Each slice evens out its share of what the earlier roles left uneven.
    std::vector<double> ports_on = ports_on_;
    for (double& ports : ports_on) ports /= slices;
    Stretches& slice = placed.slices[first];
    for (NodeId node = first; node < end; ++node) {
      const std::int32_t rank = best_rank(node, slice, ports_on);
      slice.append(rank, 1);
      ports_on[rank] += topology_.degree(node);
      placed.ports_added[rank] += topology_.degree(node);
    }
  }

  /// `slice` holds the switches just before `node`.
  [[nodiscard]] std::int32_t best_rank(NodeId node, const Stretches& slice,
                                       const std::vector<double>& ports_on) const {
    const NodeId first = node - slice.entities;
    std::int32_t best = -1;
    bool follows_npus = false;
    for (std::uint32_t port = 0, degree = topology_.degree(node); port < degree; ++port) {
      const NodeId peer = topology_.port(node, port).peer;
      const bool is_placed = peer < partition_.entities || (peer >= first && peer < node);
      if (!is_placed || (follows_npus && topology_.is_switch(peer))) continue;
      const std::int32_t rank = peer < first ? partition_.rank_of(peer) : slice.rank_of(peer - first);
      const bool is_first_npu = !follows_npus && !topology_.is_switch(peer);
      if (best < 0 || is_first_npu || ports_on[rank] < ports_on[best]) best = rank;
      follows_npus = follows_npus || is_first_npu;
    }
    return best >= 0 ? best
                     : static_cast<std::int32_t>(std::ranges::min_element(ports_on) - ports_on.begin());
  }

  const Topology& topology_;
  Stretches& partition_;
  std::vector<double> ports_on_;
};

}  // namespace

void place_switches(const Ranks& helpers, const Topology& topology, int ranks, Stretches& partition) {
  if (ranks == 1) return partition.append(0, topology.node_count() - partition.entities);
  SwitchPlacer placer(topology, ranks, partition);
  for (const Role& role : topology.roles()) {
    if (role.first > partition.entities) placer.place_until(role.first, helpers);
  }
  placer.place_until(topology.node_count(), helpers);
}

}  // namespace orrery
