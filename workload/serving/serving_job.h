#pragma once

#include <absl/container/flat_hash_map.h>

#include <cstdint>
#include <deque>
#include <optional>
#include <string>
#include <vector>

#include "workload/job.h"
#include "workload/serving/capacity.h"
#include "workload/serving/context.h"
#include "workload/serving/worker.h"

namespace orrery::serving {

/// This rank's share of a serving job. GPUs that no replica uses have no program.
class ServingJob final : public Job, public EventHandler {
 public:
  /// Collective. `setup`, and `shortcut` unless it is null, must outlive this.
  ServingJob(const JobDescription& description, const Setup& setup, const Shortcut* shortcut,
             const JobSite& site);

  [[nodiscard]] const Setup& setup() const { return context_.setup; }
  [[nodiscard]] const ReplicaMap& map() const { return context_.map; }
  /// Null unless it is on this rank.
  [[nodiscard]] const RequestRouter* router() const { return router_; }
  /// Those whose leaders are on this rank, in order.
  [[nodiscard]] std::vector<const Replica*> replicas() const;

  [[nodiscard]] std::vector<Program*> programs() override { return pointers_to(workers_); }
  [[nodiscard]] TrafficPattern traffic() const override {
    return {!context_.system.custom.all.empty(), true};
  }
  [[nodiscard]] Duration least_delay() const override {
    return std::min(signal_delay, setup().message_latency);
  }
  [[nodiscard]] std::string describe() const override;
  [[nodiscard]] std::vector<std::string> communicator_names() const override;
  bool add_to(WorkSurvey& survey) override;
  void warn(Warnings& warnings) const override;

  void handle(const Event& event) override { workers_[worker_of_.at(event.target)].handle(event); }
  void transfer_payload(StateArchive& archive, Event& event) override;

 private:
  /// It takes a pass over any trace, so only the ranks that need it work it out, and once.
  const Outlook& foresee();
  [[nodiscard]] Station station_of(std::uint32_t replica, std::uint32_t gpu);
  void add_worker(std::uint32_t replica, std::uint32_t gpu);
  /// What the network's latency adds to an iteration of the replica.
  [[nodiscard]] Duration latency_of(std::uint32_t replica);
  void check_custom_algorithms(Warnings& warnings);

  Context context_;
  SystemLayer& system_;
  Communicator world_;
  std::uint32_t server_size_;
  /// By pool and stage.
  std::vector<std::vector<std::vector<Step>>> steps_;
  /// Most teams have equal layouts, which this stores once.
  std::deque<Layout> layouts_;
  std::vector<Worker> workers_;
  absl::flat_hash_map<NpuId, std::uint32_t> worker_of_;
  const RequestRouter* router_ = nullptr;
  std::optional<Outlook> outlook_;
  /// On the router's rank: the user has been told so before the run.
  bool is_overloaded_ = false;
};

}  // namespace orrery::serving
