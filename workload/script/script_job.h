#pragma once

#include <absl/container/flat_hash_map.h>

#include <cstdint>
#include <deque>
#include <optional>
#include <span>
#include <vector>

#include "engine/sync/barriers.h"
#include "workload/job.h"
#include "workload/job_description.h"
#include "workload/promises/stage_outlook.h"
#include "workload/script/script.h"
#include "workload/script/script_runner.h"
#include "workload/script/stage_fronts.h"

namespace orrery {

/// This rank's share of a generated job: its runners, and what they have in common.
class ScriptJob final : public Job, public BarrierListener {
 public:
  /// Collective.
  ScriptJob(const JobDescription& description, const Script& script, const JobSite& site);

  [[nodiscard]] std::vector<Program*> programs() override;
  [[nodiscard]] TrafficPattern traffic() const override;
  [[nodiscard]] std::string describe() const override;
  [[nodiscard]] std::vector<std::string> communicator_names() const override;
  [[nodiscard]] const PhaseSpans* phase_spans() const override { return &spans_; }
  [[nodiscard]] const StageFronts* fronts() const override { return &fronts_; }
  void on_release() override;
  Instant earliest_completion(Instant reached) override;
  void transfer_records(StateArchive& archive) override { spans_.transfer(archive); }
  void transfer_sums(StateArchive& archive) override { fronts_.transfer(archive); }
  bool add_to(WorkSurvey& survey) override;
  void add_traffic_to(JobTraffic& traffic, const Ranks& ranks) override;
  std::optional<Reach> survey_reach(const ReachSurvey& survey) override;

 private:
  friend class ScriptRunner;

  [[nodiscard]] CollectiveRequest request_of(const Instruction& instruction, std::uint32_t npu);
  [[nodiscard]] Bytes scaled(Bytes bytes) const { return system_.scaled(bytes); }
  /// The tokens that are routed to `npu`, over the mean.
  [[nodiscard]] double load_of(const Instruction& instruction, std::uint32_t npu) const {
    return instruction.routing_draw == 0 ? 1 : drawn_load(instruction.routing_draw, npu);
  }
  [[nodiscard]] double drawn_load(std::uint32_t draw, std::uint32_t npu) const;
  Reach reach_of(const Instruction& instruction, const ScriptRunner& runner, const ReachSurvey& survey);
  Reach survey_stage(std::span<const ScriptRunner* const> runners, const ReachSurvey& survey);
  void check_custom_algorithms(Warnings& warnings);

  const JobDescription& description_;
  const Script& script_;
  StageMap stage_map_;
  const SystemConfig& system_;
  std::vector<LogicalDimension> dimensions_;
  std::uint32_t server_size_;
  Engine& engine_;
  SystemLayer& layer_;
  SendTimes& send_times_;
  Communicator world_;
  std::uint32_t barrier_ = 0;
  std::vector<ScriptRunner> runners_;
  PhaseSpans spans_;
  StageFronts fronts_;
  /// By Border and then by stage; empty unless the runners make promises.
  std::vector<std::vector<StageOutlook>> outlooks_;
  /// See ReachSurvey.
  double fastest_rate_ = 0;
  const NetworkBackend* network_ = nullptr;
  /// The latest bound on the last arrival at the barrier, and the runner to ask for a better one next.
  Instant completion_bound_;
  std::size_t next_witness_ = 0;

  /// The layout of each group, by its shape and first member. Most groups have equal layouts, which
  /// `layouts_` stores once.
  absl::flat_hash_map<std::pair<std::uint32_t, std::uint32_t>, const Layout*> layout_of_group_;
  std::deque<Layout> layouts_;
};

}  // namespace orrery
