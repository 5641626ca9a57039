#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <queue>
#include <span>
#include <utility>
#include <vector>

#include "system/survey/reach_survey.h"
#include "workload/chakra/trace_graph.h"

namespace orrery {

/// How soon a trace's nodes can lead to something that affects another rank. Only timed nodes are counted as
/// taking time, and a node as ready once any parent has ended.
class GraphOutlook {
 public:
  /// `reaches` and `least_times` are by node.
  GraphOutlook(const TraceGraph& graph, std::span<const Reach> reaches, std::span<const Duration> least_times,
               bool overlaps_collectives);

  struct Ahead {
    Duration from_start;
    Duration from_end;
    Duration while_running;
  };
  [[nodiscard]] const Ahead& operator[](std::uint32_t place) const { return ahead_[place]; }
  [[nodiscard]] Duration while_holding_sends() const { return while_holding_sends_; }

 private:
  std::vector<Ahead> ahead_;
  Duration while_holding_sends_;
};

/// One NPU's promise, from the nodes of its trace that are ready or running. All others descend from those.
class TraceOutlook {
 public:
  explicit TraceOutlook(std::shared_ptr<const GraphOutlook> graph) : graph_(std::move(graph)) {}

  void on_ready(std::uint32_t place);
  /// It ends no sooner than `earliest_end`.
  void on_start(std::uint32_t place, Instant earliest_end);

  /// See Program::earliest_output. `has_started` and `has_ended` take a node's place.
  Instant earliest_output(Instant reached, bool holds_sends, const auto& has_started, const auto& has_ended) {
    Instant earliest = holds_sends ? capped_sum(reached, graph_->while_holding_sends()) : Instant::never();
    const auto drop = [](Heap& heap, const auto& is_past) {
      while (!heap.empty() && is_past(heap.top().second)) heap.pop();
      return heap.empty() ? Duration::forever() : heap.top().first;
    };
    earliest = std::min(earliest,
                        capped_sum(reached, std::min(drop(ready_, has_started), drop(running_, has_ended))));
    return std::min(earliest, std::max(reached, Instant() + drop(timed_, has_ended)));
  }

 private:
  using Entry = std::pair<Duration, std::uint32_t>;
  using Heap = std::priority_queue<Entry, std::vector<Entry>, std::greater<>>;

  std::shared_ptr<const GraphOutlook> graph_;
  /// By their time to another rank, which for the nodes with a known end counts from the start of the run.
  /// Nodes that have moved on are dropped when they come first.
  Heap ready_;
  Heap running_;
  Heap timed_;
};

}  // namespace orrery
