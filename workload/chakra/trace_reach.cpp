#include "workload/chakra/trace_reach.h"

#include <absl/container/flat_hash_map.h>

#include <algorithm>
#include <tuple>

namespace orrery {
namespace {

bool communicates(const GraphNode& node) {
  return node.operation == Operation::collective || node.operation == Operation::send ||
         node.operation == Operation::receive;
}

/// For the runners of one graph, which share one outlook.
Reach survey_graph(std::span<TraceRunner> runners, const TraceSetting& setting, const ReachSurvey& survey) {
  const TraceGraph& graph = runners.front().graph();
  const double least_factor = setting.noise.least_factor() * (1 - setting.noise.jitter);
  using Likeness =
      std::tuple<Operation, CollectiveKind, Bytes, std::uint32_t, std::uint32_t, std::uint32_t, bool>;
  absl::flat_hash_map<Likeness, Reach> known;
  std::vector<Reach> reaches(survey.borders().empty() ? 0 : graph.nodes.size());
  std::vector<Duration> least_times(reaches.size());
  Reach all;
  for (std::size_t place = 0; place < graph.nodes.size(); ++place) {
    const GraphNode& node = graph.nodes[place];
    if (node.operation == Operation::timed && !reaches.empty())
      least_times[place] =
          Duration::from_ps(static_cast<std::int64_t>(static_cast<double>(node.amount) * least_factor));
    if (!communicates(node)) continue;
    const bool is_custom =
        node.operation == Operation::collective && setting.system.custom.find(node.kind, node.id) != nullptr;
    const auto [reach, is_new] = known.try_emplace(
        {node.operation, node.kind, node.amount, node.peer, node.skipped_dimensions, node.root, is_custom});
    for (std::size_t i = 0; is_new && i < runners.size(); ++i)
      reach->second.merge(runners[i].reach_of(node, survey));
    all.merge(reach->second);
    if (!reaches.empty()) reaches[place] = reach->second;
  }
  for (const Border border : survey.borders()) {
    const auto outlook = std::make_shared<const GraphOutlook>(graph, across(border, reaches), least_times,
                                                              setting.system.communication_slots > 1);
    for (TraceRunner& runner : runners) runner.make_promises(border, outlook);
  }
  return all;
}

}  // namespace

Reach survey_trace_reach(std::span<TraceRunner> runners, const TraceSetting& setting,
                         const ReachSurvey& survey) {
  Reach all;
  while (!runners.empty()) {
    const std::size_t count = &runners.front().graph() == &runners.back().graph() ? runners.size() : 1;
    all.merge(survey_graph(runners.first(count), setting, survey));
    runners = runners.subspan(count);
  }
  return all;
}

}  // namespace orrery
