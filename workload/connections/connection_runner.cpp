#include "workload/connections/connection_runner.h"

#include <fmt/core.h>

#include "system/tags.h"
#include "workload/connections/connections_job.h"

namespace orrery {
namespace {

std::uint32_t number_of(const FlowRecord& record) {
  return static_cast<std::uint32_t>(record.tag - tags::flow(0));
}

}  // namespace

void ConnectionRunner::on_done(std::uint32_t ticket) {
  const std::vector<ConnectionMatrix::Connection>& all = job_->matrix().connections;
  const std::uint32_t number = ticket >> step_bits;
  const std::uint32_t step = ticket - (number << step_bits);
  if (step == flow_is_due) return start_flow(number);
  if (ticket == start_ticket) {
    begin();
  } else if (step == send_has_ended) {
    ++flows_ended_;
    started_[number].end = sys().now();
    clock().end(Activity::communication, sys().now());
    job_->signal(all[number_of(started_[number])].when_sent);
  } else {
    ++flows_ended_;
    job_->signal(all[number].when_received);
  }
  if (flows_ended_ < own_flows_.size()) return;
  clock().advance(sys().now());
  sys().notify_finished();
}

void ConnectionRunner::begin() {
  for (const std::uint32_t number : own_flows_) {
    const ConnectionMatrix::Connection& flow = job_->matrix().connections[number];
    if (flow.destination == host_) {
      sys().receive(job_->npu_of(flow.source), tags::flow(number), 0, number << step_bits | flow_has_arrived);
    } else if (flow.trigger == ConnectionMatrix::none) {
      flow.start == Duration() ? start_flow(number)
                               : sys().wait(flow.start, number << step_bits | flow_is_due);
    }
  }
}

void ConnectionRunner::start_flow(std::uint32_t flow) {
  const ConnectionMatrix::Connection& given = job_->matrix().connections[flow];
  const auto place = static_cast<std::uint32_t>(started_.size());
  started_.push_back(
      {job_->npu_of(given.destination), tags::flow(flow), job_->system().scaled(given.bytes), sys().now()});
  clock().begin(Activity::communication, sys().now());
  sys().send(started_[place].destination, started_[place].tag, started_[place].bytes,
             place << step_bits | send_has_ended);
}

void ConnectionRunner::measure(WorkMeter& meter) const {
  const std::vector<ConnectionMatrix::Connection>& all = job_->matrix().connections;
  const auto work_of = [&](std::uint32_t flow) {
    return meter.of_messages(1, static_cast<double>(all[flow].bytes));
  };
  double work = 0;
  for (const std::uint32_t flow : own_flows_) work += all[flow].source == host_ ? work_of(flow) : 0;
  const double carried = meter.share_carried(sys().id());
  double done = 0;
  for (const FlowRecord& flow : started_)
    done += work_of(number_of(flow)) * (flow.end == Instant::never() ? carried : 1);
  if (work > 0) meter.add(work, done / work);
}

std::vector<TimelineEntry> ConnectionRunner::timeline() const {
  std::vector<TimelineEntry> entries;
  if (!job_->system().records_timeline_of(sys().id())) return entries;
  for (const FlowRecord& flow : started_) {
    if (flow.end == Instant::never()) continue;
    entries.push_back({number_of(flow), fmt::format("flow to NPU {}", flow.destination),
                       Activity::communication, flow.start, flow.end, NodeType::send});
  }
  return entries;
}

void ConnectionRunner::transfer(StateArchive& archive) {
  transfer_times(archive);
  archive.field("flows_ended", flows_ended_).field("flows", started_).map("signals", signals_);
}

}  // namespace orrery
