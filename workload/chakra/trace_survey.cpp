#include "workload/chakra/trace_survey.h"

#include <absl/container/flat_hash_map.h>

#include <algorithm>
#include <tuple>
#include <vector>

namespace orrery {
namespace {

/// How much a trace may add to a run, in nodes and packets. It is a whole number, so that its sum over ranks
/// is exact.
std::int64_t bulk_of(const TraceGraph& graph) {
  constexpr std::uint64_t packet_bytes = 4096;
  constexpr std::uint64_t most = std::uint64_t{1} << 38;
  std::uint64_t bulk = 1 + graph.nodes.size();
  for (const GraphNode& node : graph.nodes) {
    if (node.operation == Operation::send || node.operation == Operation::collective)
      bulk = std::min(bulk + node.amount / packet_bytes, most);
  }
  return static_cast<std::int64_t>(bulk);
}

/// A send or collective that stands for `times` that are alike.
struct RepeatedNode {
  const GraphNode* node;
  double times = 0;
};

std::vector<RepeatedNode> condense_communication(const TraceGraph& graph, const SystemConfig& system) {
  std::vector<RepeatedNode> all;
  absl::flat_hash_map<std::tuple<Operation, CollectiveKind, std::uint32_t, std::uint32_t, std::uint32_t,
                                 const CustomAlgorithm*>,
                      std::size_t>
      places;
  for (const GraphNode& node : graph.nodes) {
    if (node.operation != Operation::send && node.operation != Operation::collective) continue;
    const auto [place, is_new] =
        places.try_emplace({node.operation, node.kind, node.peer, node.skipped_dimensions,
                            size_class(node.amount), system.custom.find(node.kind, node.id)},
                           all.size());
    if (is_new) all.push_back({&node});
    ++all[place->second].times;
  }
  return all;
}

/// Returns the simulated ns, as if no two nodes overlapped.
double describe_trace(const TraceRunner& runner, const TraceSetting& setting, NpuSurvey& survey) {
  // The start of its program.
  survey.wait(1);
  double ns = 0;
  double sends = 0;
  for (const GraphNode& node : runner.graph().nodes) {
    if (node.operation == Operation::send) ++sends;
    if (node.operation == Operation::memory) survey.access_remote_memory(1);
    if (node.operation != Operation::timed) continue;
    survey.wait(1);
    ns += Duration::from_ps(static_cast<std::int64_t>(node.amount)).ns();
  }
  const double at_once = std::min<double>(sends, setting.system.communication_slots);
  for (const auto [node, times] : condense_communication(runner.graph(), setting.system)) {
    const MessageBatch batch{times, static_cast<double>(node->amount), at_once, at_once, true};
    ns += times * (node->operation == Operation::collective
                       ? survey.collective(runner.request_of(*node), times)
                       : survey.send(runner.sys().id(), setting.npus[node->peer], batch) / at_once);
  }
  return ns;
}

}  // namespace

// A few traces may hold most of the traffic, so an NPU's chance to be in the sample follows its bulk.
void survey_traces(std::span<const TraceRunner> runners, std::span<const std::uint32_t> own_npus,
                   const TraceSetting& setting, bool is_shared, WorkSurvey& survey) {
  const double sample_size = 2.0 * survey.npus_per_job();
  // With its edges, and the spare room of the lists that hold them.
  constexpr double bytes_per_node = 1.5 * sizeof(GraphNode);
  std::vector<std::int64_t> bulks;
  std::int64_t own_bulk = 0;
  for (const TraceRunner& runner : runners) {
    bulks.push_back(is_shared && !bulks.empty() ? bulks.front() : bulk_of(runner.graph()));
    own_bulk += bulks.back();
  }
  const auto all_bulk = static_cast<double>(survey.ranks().sum(own_bulk));
  for (std::size_t i = 0; i < runners.size(); ++i) {
    const double chance = setting.npus.count <= sample_size
                              ? 1
                              : std::min(sample_size * static_cast<double>(bulks[i]) / all_bulk, 1.0);
    if (evenly_spread(own_npus[i]) >= chance) continue;
    survey.add_npu(own_npus[i], 1 / chance, [&](NpuSurvey& one) {
      const auto nodes = static_cast<double>(runners[i].graph().nodes.size());
      one.keep_records(is_shared ? nodes / setting.npus.count : nodes, bytes_per_node);
      one.note_operations(nodes);
      one.hold(sizeof(TraceRunner) + nodes * sizeof(std::uint32_t));
      return describe_trace(runners[i], setting, one);
    });
  }
}

}  // namespace orrery
