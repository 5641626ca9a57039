#include "workload/connections/connections_job.h"

#include <fmt/core.h>

#include <algorithm>

#include "system/survey/work_survey.h"
#include "system/tags.h"

namespace orrery {

ConnectionsJob::ConnectionsJob(const JobDescription& description, const ConnectionMatrix& matrix,
                               const JobSite& site)
    : matrix_(matrix),
      system_(site.system.context().config),
      engine_(site.engine),
      members_(site.world.members),
      own_hosts_(own_members(members_, site.ownership)) {
  site.ranks.agree([&] {
    runners_.reserve(own_hosts_.size());
    for (const std::uint32_t host : own_hosts_)
      runners_.emplace_back(site.system.sys(members_[host]), description.start, host, *this);
    for (std::uint32_t number = 0; number < matrix_.connections.size(); ++number) {
      const ConnectionMatrix::Connection& flow = matrix_.connections[number];
      for (const std::uint32_t host : {flow.source, flow.destination}) {
        if (ConnectionRunner* runner = runner_of(host)) runner->take_part_in(number);
      }
    }
    if (!matrix_.triggers.empty()) arrange_triggers(site);
  });
}

void ConnectionsJob::arrange_triggers(const JobSite& site) {
  handler_ = engine_.add_handler(*this, fmt::format("triggers {}", site.world.id));
  if (std::ranges::all_of(matrix_.triggers, &ConnectionMatrix::Trigger::is_local)) return;
  // No backend announces the arrival of data.
  const bool can_be_ahead =
      std::ranges::none_of(matrix_.connections, [this](const ConnectionMatrix::Connection& flow) {
        return has_flows(flow.when_received) && !matrix_.triggers[flow.when_received].is_local;
      });
  least_delay_ =
      can_be_ahead ? Duration::from_ps(site.network.announce_completions(*this).ps() / 2) : Duration();
}

ConnectionRunner* ConnectionsJob::runner_of(std::uint32_t host) {
  const auto found = std::ranges::lower_bound(own_hosts_, host);
  return found != own_hosts_.end() && *found == host ? &runners_[found - own_hosts_.begin()] : nullptr;
}

void ConnectionsJob::signal(std::uint32_t trigger) {
  if (has_flows(trigger) && delay_of(trigger) == Duration()) post_signal(trigger);
}

void ConnectionsJob::on_completion_ahead(const Message& message) {
  const Tag number = message.tag - tags::flow(0);
  if (number >= matrix_.connections.size() || npu_of(matrix_.connections[number].source) != message.source)
    return;
  const std::uint32_t trigger = matrix_.connections[number].when_sent;
  if (has_flows(trigger) && delay_of(trigger) > Duration()) post_signal(trigger);
}

void ConnectionsJob::post_signal(std::uint32_t trigger) {
  engine_.post(npu_of(keeper_of(trigger)), delay_of(trigger), {handler_, trigger_is_signalled}, 0,
               Notice{trigger});
}

void ConnectionsJob::handle(const Event& event) {
  const std::uint32_t number = event.payload<Notice>().number;
  if (event.code() == flow_is_released)
    return runner_of(matrix_.connections[number].source)->start_flow(number);
  const std::uint32_t count = runner_of(keeper_of(number))->count_signal(number);
  matrix_.triggers[number].for_each_released(count, [&](std::uint32_t flow) {
    engine_.post(npu_of(matrix_.connections[flow].source), delay_of(number), {handler_, flow_is_released}, 0,
                 Notice{flow});
  });
}

std::string ConnectionsJob::describe() const {
  return fmt::format("{} and {} on {}", counted(matrix_.connections.size(), "flow"),
                     counted(matrix_.triggers.size(), "trigger"), counted(members_.count, "NPU"));
}

// The flows count as those of one NPU, which stands for all. Those that wait for a trigger are taken to run
// alone.
bool ConnectionsJob::add_to(WorkSurvey& survey) {
  if (!survey.ranks().is_root()) return true;
  std::vector<double> sent(members_.count);
  std::vector<double> received(members_.count);
  for (const ConnectionMatrix::Connection& flow : matrix_.connections) {
    sent[flow.source] += flow.trigger == ConnectionMatrix::none ? 1 : 0;
    received[flow.destination] += flow.trigger == ConnectionMatrix::none ? 1 : 0;
  }
  const double senders = static_cast<double>(members_.count - std::ranges::count(sent, 0));
  survey.add_npu(0, members_.count, [&](NpuSurvey& one) {
    std::vector<double> end_ns(members_.count);
    for (const ConnectionMatrix::Connection& flow : matrix_.connections) {
      MessageBatch batch{.count = 1.0 / members_.count,
                         .bytes = static_cast<double>(flow.bytes) * system_.communication_scale,
                         .at_once = std::max(sent[flow.source], 1.0),
                         .fan_in = std::max(received[flow.destination], 1.0),
                         .share_sending = senders / members_.count};
      batch.is_awaited = true;
      one.keep_records(batch.count, sizeof(FlowRecord) + sizeof(flow));
      double& end = end_ns[flow.source];
      const double start_ns = flow.trigger == ConnectionMatrix::none ? flow.start.ns() : end;
      end = std::max(end, start_ns + one.send(npu_of(flow.source), npu_of(flow.destination), batch));
    }
    return std::ranges::max(end_ns);
  });
  return true;
}

}  // namespace orrery
