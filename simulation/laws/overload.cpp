#include "simulation/laws/overload.h"

#include <fmt/core.h>

#include <algorithm>
#include <optional>
#include <vector>

#include "engine/sync/broadcast.h"
#include "simulation/laws/link_loads.h"

namespace orrery {
namespace {

/// The time against which a link's load is measured. The whole run would let compute hide an
/// overload, so this adds up each job's longest communication time and every mouse's duration, as
/// if none overlapped, capped at the length of the run.
double communicating_ns(const Model& model) {
  const std::int64_t run = model.ranks().greatest(model.network().latest_event().ps());
  const auto sends_at_any_time = [](const JobDescription& job) {
    return job.work->traits().sends_at_any_time;
  };
  if (std::ranges::any_of(model.configuration().jobs, sends_at_any_time)) return Duration::from_ps(run).ns();
  std::vector<Duration> longest(model.jobs().size());
  std::int64_t mice_ns = 0;
  for (const NpuId npu : model.own_npus()) {
    for (const FlowRecord& mouse :
         model.mice() != nullptr ? model.mice()->flows_of(npu) : std::span<const FlowRecord>())
      mice_ns += (mouse.end - mouse.start).whole_ns();
    if (const Program* program = model.program(npu))
      longest[model.job_of(npu)] = std::max(longest[model.job_of(npu)], program->times().communication);
  }
  merge_on_root(model.ranks(), longest, [](auto& all, const auto& more) {
    for (std::size_t job = 0; job < all.size(); ++job) all[job] = std::max(all[job], more[job]);
  });
  auto sum = static_cast<double>(model.ranks().sum(mice_ns));
  for (const Duration time : longest) sum += time.ns();
  return std::min(sum, Duration::from_ps(run).ns());
}

}  // namespace

void warn_of_overload(const Model& model, Warnings& warnings) {
  constexpr double tolerated_load = 1.1;
  if (model.configuration().network.backend != "analytical") return;
  const double available_ns = std::max(communicating_ns(model), 1.0);
  std::optional<LinkLoad> busiest;
  for_each_link_load(model, [&](const LinkLoad& link) {
    if (!busiest || link.busy_ns > busiest->busy_ns) busiest = link;
  });
  const double load = busiest ? static_cast<double>(busiest->busy_ns) / available_ns : 0;
  if (load <= tolerated_load) return;
  warnings.add(
      fmt::format("the analytical backend has no queues, and loads {} to {} times its rate: that link alone "
                  "needs {}, so these times are too short; use --backend flow, in which messages share links",
                  name_of(model.topology(), *busiest),
                  load < 100 ? fmt::format("{:.3g}", load) : fmt::format("{:.0f}", load),
                  format_nanoseconds(static_cast<double>(busiest->busy_ns))));
}

}  // namespace orrery
