#pragma once

#include <absl/container/btree_map.h>

#include <cstdint>
#include <span>
#include <vector>

#include "workload/program.h"

namespace orrery {

class ConnectionsJob;

/// One host of a connection matrix. It has finished when all its flows, out and in, have ended.
class ConnectionRunner final : public Program {
 public:
  ConnectionRunner(Sys& sys, Instant start, std::uint32_t host, ConnectionsJob& job)
      : Program(sys, start), job_(&job), host_(host) {}

  /// Before the run, for each flow from or to this host.
  void take_part_in(std::uint32_t flow) { own_flows_.push_back(flow); }
  void start_flow(std::uint32_t flow);
  /// For a trigger that this host keeps. Returns its signals so far, with this one.
  std::uint32_t count_signal(std::uint32_t trigger) { return ++signals_[trigger]; }

  void on_done(std::uint32_t ticket) override;
  void measure(WorkMeter& meter) const override;
  [[nodiscard]] std::vector<TimelineEntry> timeline() const override;
  [[nodiscard]] std::span<const FlowRecord> flows() const override { return started_; }
  [[nodiscard]] Wait first_wait() const override { return {}; }
  [[nodiscard]] Holdup holdup_of(const Wait& /*other*/) const override { return {}; }
  void transfer(StateArchive& archive) override;

 private:
  /// The low bits of a ticket. The others are a place in `started_` for a send, and otherwise a flow's
  /// number.
  enum Step : std::uint8_t { flow_is_due, send_has_ended, flow_has_arrived };
  static constexpr int step_bits = 2;

  [[nodiscard]] Waiting waiting() const override { return Waiting::no; }
  void begin();

  ConnectionsJob* job_;
  std::uint32_t host_;
  std::uint32_t flows_ended_ = 0;
  std::vector<std::uint32_t> own_flows_;
  std::vector<FlowRecord> started_;
  absl::btree_map<std::uint32_t, std::uint32_t> signals_;
};

}  // namespace orrery
