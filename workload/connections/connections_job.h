#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "workload/connections/connection_matrix.h"
#include "workload/connections/connection_runner.h"
#include "workload/job.h"
#include "workload/job_description.h"

namespace orrery {

/// This rank's share of a connection matrix.
///
/// A trigger is kept by the source of its first flow. A signal goes there, and a release goes on to each
/// flow's source. Both must take no time, even between ranks. So the backend tells the job of a send's end
/// ahead of time, and each of the two hops takes half of that lead. If it cannot, the job leaves no
/// lookahead.
class ConnectionsJob final : public Job, public EventHandler, public CompletionListener {
 public:
  ConnectionsJob(const JobDescription& description, const ConnectionMatrix& matrix, const JobSite& site);

  [[nodiscard]] std::vector<Program*> programs() override { return pointers_to(runners_); }
  [[nodiscard]] TrafficPattern traffic() const override { return {}; }
  [[nodiscard]] Duration least_delay() const override { return least_delay_; }
  [[nodiscard]] std::string describe() const override;
  [[nodiscard]] std::vector<std::string> communicator_names() const override { return {"all"}; }
  bool add_to(WorkSurvey& survey) override;

  void on_completion_ahead(const Message& message) override;
  void handle(const Event& event) override;
  void transfer_payload(StateArchive& archive, Event& event) override {
    transfer_payload_as<Notice>(archive, event);
  }

  // For its runners.
  [[nodiscard]] const ConnectionMatrix& matrix() const { return matrix_; }
  [[nodiscard]] NpuId npu_of(std::uint32_t host) const { return members_[host]; }
  [[nodiscard]] const SystemConfig& system() const { return system_; }
  /// A flow has just ended. `trigger` may be `ConnectionMatrix::none`.
  void signal(std::uint32_t trigger);

 private:
  enum Code : std::uint8_t { trigger_is_signalled, flow_is_released };

  struct Notice {
    /// A trigger or a flow.
    std::uint32_t number = 0;

    void transfer(StateArchive& archive) { archive.field("number", number); }
  };

  [[nodiscard]] std::uint32_t keeper_of(std::uint32_t trigger) const {
    return matrix_.connections[matrix_.triggers[trigger].flows[0]].source;
  }
  /// Of each of the two hops.
  [[nodiscard]] Duration delay_of(std::uint32_t trigger) const {
    return matrix_.triggers[trigger].is_local ? Duration() : least_delay_;
  }
  [[nodiscard]] bool has_flows(std::uint32_t trigger) const {
    return trigger != ConnectionMatrix::none && !matrix_.triggers[trigger].flows.empty();
  }
  void post_signal(std::uint32_t trigger);
  /// Null if the host is on another rank.
  ConnectionRunner* runner_of(std::uint32_t host);
  void arrange_triggers(const JobSite& site);

  const ConnectionMatrix& matrix_;
  const SystemConfig& system_;
  Engine& engine_;
  Members members_;
  /// The hosts on this rank, in ascending order, and their programs.
  std::vector<std::uint32_t> own_hosts_;
  std::vector<ConnectionRunner> runners_;
  std::uint8_t handler_ = 0;
  Duration least_delay_ = Duration::forever();
};

}  // namespace orrery
