#include "network/analytical/dimension_load.h"

#include <set>
#include <utility>

#include "network/link_report.h"

namespace orrery {

DimensionLoad::DimensionLoad(const DimensionTopology& topology) : topology_(topology), counters_(0) {
  for (const DimensionTopology::Axis& axis : topology.axes()) {
    first_counter_.push_back(per_npu_);
    per_npu_ += axis.shape == Shape::switched ? 2 * axis.ports : axis.ports;
  }
  counters_ = LinkTable<Bytes>(std::uint64_t{topology.npu_count()} * per_npu_);
}

void DimensionLoad::add_to_link(NodeId node, std::uint32_t port, Bytes bytes) {
  if (topology_.is_switch(node)) {
    const Port link = topology_.port(node, port);
    counters_[index(link.peer, topology_.axis_of_port(link.peer_port), 1)] += bytes;
  } else {
    const DimensionTopology::Axis& axis = topology_.axis_of_port(port);
    counters_[index(node, axis, port - axis.first_port)] += bytes;
  }
}

[[gnu::noinline]] void DimensionLoad::add_ring_stretch(NpuId source, const DimensionTopology::Difference& way,
                                                       Bytes bytes) {
  const DimensionTopology::Axis& axis = *way.axis;
  const bool is_down = 2 * axis.upward(way.from, way.to) > axis.size;
  // The message uses the links that leave coordinates `first` to `end - 1`, wrapping round the
  // ring.
  const std::uint32_t first = is_down ? (way.to + 1) % axis.size : way.from;
  const std::uint32_t end = is_down ? (way.from + 1) % axis.size : way.to;
  const auto step_at = [&](std::uint32_t coordinate) -> Bytes& {
    return ring_steps_[index(source + (coordinate - way.from) * axis.stride, axis, is_down ? 1 : 0)];
  };
  step_at(first) += bytes;
  step_at(end) -= bytes;
  step_at(0) += end < first ? bytes : 0;
}

void DimensionLoad::spread_ring_stretches() const {
  for (const DimensionTopology::Axis& axis : topology_.axes()) {
    for (const auto& [start, unused] : ring_steps_) {
      const auto npu = static_cast<NpuId>(start / per_npu_);
      const bool starts_ring =
          axis.ports == 2 && axis.coordinate(npu) == 0 && start - index(npu, axis, 0) < 2;
      Bytes load = 0;
      for (std::uint32_t i = 0; starts_ring && i < axis.size; ++i) {
        const std::uint64_t at = start + std::uint64_t{i} * axis.stride * per_npu_;
        if (const auto step = ring_steps_.find(at); step != ring_steps_.end()) load += step->second;
        counters_[at] += load;
      }
    }
  }
  ring_steps_.clear();
}

void DimensionLoad::settle() const {
  for (auto& [at, bytes] : postponed_) counters_[at] += std::exchange(bytes, 0);
  spread_ring_stretches();
}

void DimensionLoad::transfer_sums(StateArchive& archive) {
  settle();
  counters_.transfer_sums(
      archive, [](Bytes bytes) { return bytes > 0; }, [](Bytes& bytes, Bytes more) { bytes += more; });
}

void DimensionLoad::report(TableSink& results) const {
  settle();
  LinkReport links(results, topology_, LinkReport::BusyTime::from_bytes);
  std::set<NodeId> switches;
  counters_.for_each([&](std::uint64_t at, Bytes bytes) {
    if (bytes == 0) return;
    const auto counter = static_cast<std::uint32_t>(at % per_npu_);
    const auto dimension = std::ranges::upper_bound(first_counter_, counter) - first_counter_.begin() - 1;
    const DimensionTopology::Axis& axis = topology_.axes()[dimension];
    const std::uint32_t within = counter - first_counter_[dimension];
    const auto npu = static_cast<NpuId>(at / per_npu_);
    if (within < axis.ports) return links.add(npu, axis.first_port + within, bytes);
    switches.insert(topology_.port(npu, axis.first_port).peer);
  });
  for (const NodeId node : switches) {
    const Port first = topology_.port(node, 0);
    const DimensionTopology::Axis& axis = topology_.axis_of_port(first.peer_port);
    for (std::uint32_t port = 0; port < axis.size; ++port) {
      links.add(node, port, counters_.at(index(first.peer + port * axis.stride, axis, 1)));
    }
  }
  links.end();
}

}  // namespace orrery
