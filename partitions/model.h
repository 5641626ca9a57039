#pragma once

#include <algorithm>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "engine/engine.h"
#include "network/network_backend.h"
#include "network/routing/router.h"
#include "partitions/configuration.h"
#include "partitions/expected_load.h"
#include "partitions/foresight.h"
#include "workload/job.h"

namespace orrery {

/// This rank's share of a run: its NPUs and switches, their programs, and the engine that drives
/// them.
///
/// The model also sets the lookahead for conservative synchronisation: the least delay of any event
/// that can cross between ranks, taken over the network, the system layer and the mice, and over
/// all ranks. It depends on the partition and on the messages that the jobs can send. If it would
/// be zero, the model is rebuilt with every node on rank 0, which gives the same results.
class Model {
 public:
  /// Collective. `configuration` must outlive this.
  Model(const Ranks& ranks, const Configuration& configuration, Warnings& warnings);
  Model(const Model&) = delete;
  Model& operator=(const Model&) = delete;

  /// Collective. Runs until no event is left, whether or not all NPUs have finished.
  void run(const std::function<void()>& pulse);

  /// For checkpoints, while the engine has stopped; see NetworkBackend::transfer.
  void transfer(StateArchive& archive, NodeId node);
  void transfer_sums(StateArchive& archive);
  void transfer_records(StateArchive& archive);
  void finish_restoring() { system_->finish_restoring(); }
  [[nodiscard]] Engine& engine() { return *engine_; }
  [[nodiscard]] NetworkBackend& network() { return *network_; }

  /// Ends the run at the engine's stop time. In the results, unfinished NPUs count as ending then.
  void end_early();
  /// The time at which `end_early` ended the run, or `Instant::never()`.
  [[nodiscard]] Instant cut_off() const { return cut_off_; }

  /// Collective. Discards the run so far and rebuilds the model with fixed admission, after a
  /// deadlock under admission by arrival.
  void start_again_in_fixed_order(Warnings& warnings);
  /// The same for a model that has not run yet, and so need not be built again.
  void admit_in_fixed_order() { system_->admit_in_fixed_order(); }

  /// Collective. Tells the root who talks to whom, and how much, finely enough to partition for `ranks`.
  void survey_traffic(int ranks);
  /// On the root. It may leave switches to `place_switches`.
  [[nodiscard]] Stretches partition_for(int ranks) const;
  [[nodiscard]] ExpectedLoad expected_load() const;
  [[nodiscard]] TrafficPattern traffic() const;
  /// The least time of a message from this rank's NPUs to another rank of `partition`, if the
  /// backend and the jobs can tell. Only for a model that will not run.
  [[nodiscard]] Duration lookahead_of_sizes(const Stretches& partition) const;
  /// Whether jobs affect each other, and NPUs each other, only as the backend's Coupling says.
  [[nodiscard]] bool has_only_messages() const;
  /// The limit that the mice's stop signals and the jobs' triggers put on the lookahead. They are the only
  /// events outside the network and the system layer to limit it.
  [[nodiscard]] Duration lookahead_of_signals(int ranks) const;
  /// Collective.
  [[nodiscard]] bool has_unfinished_npus() const;
  [[nodiscard]] const Ranks& ranks() const { return ranks_; }
  [[nodiscard]] const Configuration& configuration() const { return configuration_; }
  [[nodiscard]] const Topology& topology() const { return *topology_; }
  [[nodiscard]] const Wiring& wiring() const { return *wiring_; }
  [[nodiscard]] const Router& router() const { return *router_; }
  /// Null if the run has no mice.
  [[nodiscard]] const Mice* mice() const { return mice_.get(); }
  [[nodiscard]] const Ownership& ownership() const { return *ownership_; }
  [[nodiscard]] const Engine& engine() const { return *engine_; }
  [[nodiscard]] const NetworkBackend& network() const { return *network_; }
  [[nodiscard]] const SystemLayer& system() const { return *system_; }
  [[nodiscard]] const std::vector<std::unique_ptr<Job>>& jobs() const { return jobs_; }
  /// By communicator id.
  [[nodiscard]] const std::vector<std::string>& communicator_names() const { return communicator_names_; }
  /// `Duration::forever()` when nothing crosses between ranks.
  [[nodiscard]] Duration lookahead() const { return lookahead_; }

  [[nodiscard]] std::span<const NpuId> own_npus() const {
    return ownership_->locals_below(topology_->npu_count());
  }
  /// Collective. Whether `test` holds for any NPU of any rank.
  template <class Test>
  [[nodiscard]] bool any_npu(Test test) const {
    return ranks_.any(std::ranges::any_of(own_npus(), test));
  }
  /// Null for a local NPU that no job uses.
  [[nodiscard]] const Program* program(NpuId npu) const { return programs_[ownership_->slot_of(npu)]; }
  /// The index of the job that a local NPU runs, or -1.
  [[nodiscard]] std::int32_t job_of(NpuId npu) const { return job_of_slot_[ownership_->slot_of(npu)]; }
  [[nodiscard]] Instant finish_time(NpuId npu) const {
    return program(npu) != nullptr ? std::min(network_->finish_time(npu), cut_off_) : Instant();
  }
  [[nodiscard]] bool is_unfinished(NpuId npu) const {
    return program(npu) != nullptr && network_->finish_time(npu) == Instant::never();
  }
  /// The fraction of the work that is done, estimated from a sample of this rank's NPUs.
  [[nodiscard]] double progress() const;

 private:
  void build_with_lookahead(Warnings& warnings);
  /// Collective. Only the root gives the `partition`, which may leave out switches.
  void build(Stretches partition, Warnings& warnings);
  [[nodiscard]] bool has_given_partition(int ranks) const;
  void connect_switches_if_chosen();
  void set_lookahead();
  [[nodiscard]] Duration least_signal_delay() const;
  /// Returns the Reach of this rank's work, if sizes bound the time of every message.
  std::optional<Reach> arrange_promises();
  void add_job(const JobDescription& description, Warnings& warnings);

  Ranks ranks_;
  const Configuration& configuration_;
  std::unique_ptr<Topology> topology_;
  std::unique_ptr<Router> router_;
  std::vector<LogicalDimension> dimensions_;
  std::shared_ptr<const Wiring> wiring_;
  std::vector<Layout> job_layouts_;
  std::unique_ptr<Ownership> ownership_;
  std::unique_ptr<Engine> engine_;
  std::unique_ptr<NetworkBackend> network_;
  std::unique_ptr<SystemLayer> system_;
  std::unique_ptr<SendTimes> send_times_;
  std::vector<std::unique_ptr<Job>> jobs_;
  std::unique_ptr<Mice> mice_;
  std::vector<Program*> programs_;
  std::unique_ptr<Foresight> foresight_;
  /// By job, on the root; empty before `survey_traffic`.
  std::vector<JobTraffic> traffic_of_jobs_;
  int surveyed_for_ranks_ = 0;
  /// By rank; see `circles_of`.
  std::vector<std::int32_t> circles_;
  /// See `largest_whole_blocks`.
  std::uint32_t block_size_ = 1;
  std::vector<std::int32_t> job_of_slot_;
  std::vector<std::string> communicator_names_;
  Duration lookahead_;
  Instant cut_off_ = Instant::never();
};

}  // namespace orrery
