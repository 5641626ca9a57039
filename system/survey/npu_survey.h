#pragma once

#include <absl/container/flat_hash_map.h>

#include <cstdint>
#include <tuple>

#include "network/cost/route_survey.h"
#include "network/cost/traffic_profile.h"
#include "system/automatic/course.h"
#include "system/system_context.h"

namespace orrery {

/// Sizes that differ by less than an eighth mostly share a class, and cost much the same to simulate.
std::uint32_t size_class(Bytes bytes);

/// The counterpart of a `Sys` for estimates: it takes one NPU's operations, and counts the messages and
/// events that they would cause. Each operation happens `times` times in the run. Those that communicate
/// return a rough simulated time for one of them, in ns.
class NpuSurvey {
 public:
  /// `context` must not be that of a run, since its planner is used. Without `has_queues`, messages
  /// do not slow each other.
  NpuSurvey(SystemContext& context, RouteSurvey& routes, bool has_queues, NpuProfile& profile)
      : context_(context), routes_(routes), has_queues_(has_queues), profile_(profile) {}

  void wait(double times) { profile_.local_events += times; }
  void access_remote_memory(double times);
  /// Fills in the route of `batch`. The time is that of one message while `at_once` or `fan_in` are under
  /// way.
  double send(NpuId source, NpuId destination, MessageBatch batch);
  /// Throws an Error if an algorithm has no outline, or the collective cannot run.
  double collective(const CollectiveRequest& request, double times);
  /// Trace nodes or rows of results, which stay in memory until the run ends.
  void keep_records(double count, double bytes_each);
  /// The operations of its workload, which a timeline may record.
  void note_operations(double count);
  /// Any other memory that the NPU takes for the whole run.
  void hold(double bytes) { profile_.state_bytes += bytes; }

 private:
  double custom_collective(const CollectiveRequest& request, double times);
  double automatic_collective(const Course& course, double times);
  /// `stream` stands for `chunks` of them, of which `active` run at once.
  double run_phase(Stream& stream, double chunks, double active);
  void count_tokens(const PhasePlan& plan, double tokens);
  void add(const MessageBatch& batch);
  void hold_while_running(double bytes);

  SystemContext& context_;
  RouteSurvey& routes_;
  bool has_queues_;
  NpuProfile& profile_;
  /// The place in the profile of each kind of batch, so that a profile stays small.
  absl::flat_hash_map<std::tuple<std::uint32_t, std::uint32_t, std::uint32_t, std::uint32_t, int>,
                      std::size_t>
      places_;
  double largest_collective_bytes_ = 0;
};

}  // namespace orrery
