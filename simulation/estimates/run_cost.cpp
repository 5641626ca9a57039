#include "simulation/estimates/run_cost.h"

#include <algorithm>
#include <cmath>

#include "network/in_network/aggregators.h"
#include "network/topology/link_numbers.h"

namespace orrery {
namespace {

/// The costs that are the same under every backend, on the machine of docs/performance.md.
namespace measured {
constexpr double ns_to_start = 15e6;
constexpr double ns_per_npu = 800;
constexpr double ns_per_busy_npu = 2000;
constexpr double ns_per_link = 100;
constexpr double ns_per_record = 700;
constexpr double ns_per_scenario_byte = 500;
constexpr double ns_per_event = 95;
constexpr double bytes_of_program = 14e6;
constexpr double bytes_per_scenario_byte = 40;
constexpr double bytes_per_npu = 450;
constexpr double bytes_per_busy_npu = 600;
/// Its event and its entry in the receiver's mailbox.
constexpr double bytes_per_message = 160;
/// An event takes longer once the run's state has outgrown the caches, by this share for each doubling.
constexpr double cached_bytes = 4e6;
constexpr double slowdown_per_doubling = 0.15;
}  // namespace measured

// Each piece crosses the member's link up and down, with an event at both ends. The switches above add few.
MessageCost cost_of_aggregation(const MessageBatch& batch, Bytes longest_turn) {
  constexpr double events_per_piece = 4.5;
  constexpr double events_to_set_up = 4;
  const auto bytes = static_cast<Bytes>(std::min(batch.bytes, 0x1p62));
  const double events = events_to_set_up + events_per_piece * Aggregators::pieces_for(bytes, longest_turn);
  return {.events = events, .ns = measured::ns_per_event * events};
}

/// The share of one NPU in a run's cost.
struct NpuCost {
  double events = 0;
  double ns = 0;
  double bytes_under_way = 0;
  double kept_bytes = 0;
  double links_used = 0;
  double ns_to_learn = 0;
};

NpuCost cost_of_npu(const NpuProfile& npu, const CostModel& backend) {
  NpuCost cost{.events = npu.local_events, .ns = measured::ns_per_event * npu.local_events};
  for (const MessageBatch& batch : npu.batches) {
    const MessageCost each =
        batch.is_aggregated ? cost_of_aggregation(batch, backend.longest_turn) : backend.of_message(batch);
    const double endings = batch.is_awaited ? 2 : 1;
    cost.events += batch.count * (each.events + endings);
    cost.ns += batch.count * (each.ns + measured::ns_per_event * endings);
    cost.kept_bytes += batch.count * each.kept_bytes;
    cost.ns_to_learn += batch.count * each.ns_to_learn;
    cost.links_used += std::min(batch.count, batch.at_once) * batch.route.hops;
    cost.bytes_under_way =
        std::max(cost.bytes_under_way,
                 batch.share_sending * batch.at_once * (each.held_bytes + measured::bytes_per_message));
  }
  return cost;
}

}  // namespace

RunCost cost_of_run(const TrafficProfile& traffic, const Topology& topology, const CostModel& backend) {
  const auto links = static_cast<double>(LinkNumbers(topology).count());

  NpuCost all;
  double records = 0;
  double state_bytes = 0;
  double busy_npus = 0;
  for (const NpuProfile& npu : traffic.sample) {
    const NpuCost one = cost_of_npu(npu, backend);
    all.events += npu.weight * one.events;
    all.ns += npu.weight * one.ns;
    all.ns_to_learn += npu.weight * one.ns_to_learn;
    all.bytes_under_way += npu.weight * one.bytes_under_way;
    all.links_used += npu.weight * one.links_used;
    records += npu.weight * npu.records;
    state_bytes += npu.weight * (npu.state_bytes + one.kept_bytes);
    busy_npus += npu.weight;
  }
  const double links_used = std::min(all.links_used, links);
  const double npus = topology.npu_count();
  busy_npus = std::min(busy_npus, npus);
  const double npu_bytes = (measured::bytes_per_npu + measured::bytes_per_busy_npu) * busy_npus;
  const double working_bytes =
      all.bytes_under_way + npu_bytes + (backend.bytes_per_link + backend.bytes_per_used_link) * links_used;
  const double slowdown =
      1 + measured::slowdown_per_doubling * std::log2(1 + working_bytes / measured::cached_bytes);
  const double outside_events_ns = measured::ns_to_start +
                                   std::min(backend.ns_to_learn, 2 * all.ns + all.ns_to_learn) +
                                   measured::ns_per_scenario_byte * traffic.scenario_bytes +
                                   measured::ns_per_npu * npus + measured::ns_per_busy_npu * busy_npus +
                                   measured::ns_per_link * links_used + measured::ns_per_record * records;
  const double running_bytes = measured::bytes_per_npu * (npus - busy_npus) + npu_bytes + state_bytes +
                               all.bytes_under_way + backend.bytes_per_link * links +
                               backend.bytes_per_used_link * links_used;
  const double reading_bytes = measured::bytes_per_scenario_byte * traffic.scenario_bytes;
  return {.events = all.events,
          .seconds = (all.ns * slowdown + outside_events_ns) / 1e9,
          .memory_bytes = measured::bytes_of_program + std::max(running_bytes, reading_bytes)};
}

}  // namespace orrery
