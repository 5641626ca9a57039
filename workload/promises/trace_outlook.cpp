#include "workload/promises/trace_outlook.h"

#include <algorithm>

namespace orrery {

GraphOutlook::GraphOutlook(const TraceGraph& graph, std::span<const Reach> reaches,
                           std::span<const Duration> least_times, bool overlaps_collectives)
    : ahead_(graph.nodes.size()) {
  Reach all;
  for (const Reach& reach : reaches) all.merge(reach);
  const bool shares_queues = overlaps_collectives && all.shares_queues();
  while_holding_sends_ = all.while_running(shares_queues);

  const std::vector<std::uint32_t> order = graph.dependencies.lowest_first_order();
  for (auto place = order.rbegin(); place != order.rend(); ++place) {
    Duration from_end = Duration::forever();
    for (const std::uint32_t child : graph.dependencies.children(*place))
      from_end = std::min(from_end, ahead_[child].from_start);
    const Reach& reach = reaches[*place];
    ahead_[*place] = {std::min(reach.other_rank, capped_sum(least_times[*place], from_end)), from_end,
                      std::min(reach.while_running(shares_queues), from_end)};
  }
}

void TraceOutlook::on_ready(std::uint32_t place) {
  if (const Duration time = (*graph_)[place].from_start; time != Duration::forever())
    ready_.emplace(time, place);
}

void TraceOutlook::on_start(std::uint32_t place, Instant earliest_end) {
  const GraphOutlook::Ahead& ahead = (*graph_)[place];
  if (ahead.while_running == Duration::forever()) return;
  if (earliest_end == Instant()) return running_.emplace(ahead.while_running, place);
  timed_.emplace(capped_sum(earliest_end.since_start(), ahead.from_end), place);
}

}  // namespace orrery
