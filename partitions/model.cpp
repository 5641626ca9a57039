#include "partitions/model.h"

#include <algorithm>
#include <optional>
#include <utility>

#include "engine/sync/broadcast.h"
#include "network/backend_models.h"
#include "partitions/block_partitioner.h"
#include "partitions/partitioner.h"
#include "partitions/stretches.h"
#include "partitions/switch_placer.h"
#include "partitions/traffic_partitioner.h"
#include "support/error.h"
#include "system/automatic/auto_planner.h"
#include "system/streams/layout.h"
#include "system/survey/work_survey.h"

namespace orrery {

Model::Model(const Ranks& ranks, const Configuration& configuration, Warnings& warnings)
    : ranks_(ranks), configuration_(configuration) {
  ranks_.agree([&] {
    topology_ = make_topology(configuration.network.topology);
    router_ = std::make_unique<Router>(*topology_, configuration.network.faults, configuration.network.seed);
    dimensions_ = logical_dimensions(configuration.network, *topology_);
    wiring_ = std::make_shared<const Wiring>(configuration.network, *topology_);
    for (const JobDescription& job : configuration.jobs) {
      const bool is_machine = job.npus == topology_->npu_count() && job.placement.empty();
      const std::uint32_t server = topology_->server_size();
      job_layouts_.push_back(is_machine ? whole_machine(dimensions_, server)
                                        : layout_of(job.members(), dimensions_, server));
      job_layouts_.back().is_aligned = is_machine && configuration.network.levels.empty();
    }
  });
  build_with_lookahead(warnings);
}

void Model::start_again_in_fixed_order(Warnings& warnings) {
  build_with_lookahead(warnings);
  admit_in_fixed_order();
}

ExpectedLoad Model::expected_load() const {
  return load_of_jobs(topology_->npu_count(), configuration_.jobs, traffic_of_jobs_);
}

void Model::survey_traffic(int ranks) {
  if (std::exchange(surveyed_for_ranks_, ranks) == ranks) return;
  const bool has_queues = network_->coupling() != Coupling::none;
  WorkSurvey survey(ranks_, system_->context(), *router_, jobs_.size(), has_queues);
  std::vector<JobTraffic> traffic(jobs_.size());
  for (std::size_t job = 0; job < jobs_.size(); ++job) {
    survey.begin_job(Instant());
    if (jobs_.size() > 1) jobs_[job]->add_to(survey);
    traffic[job].grain = grain_of(configuration_.jobs[job], *topology_, ranks);
    jobs_[job]->add_traffic_to(traffic[job], ranks_);
  }
  survey.gather();
  merge_on_root(ranks_, traffic, [](std::vector<JobTraffic>& all, const std::vector<JobTraffic>& more) {
    for (std::size_t job = 0; job < all.size(); ++job) all[job].merge(more[job]);
  });
  if (!ranks_.is_root()) return;
  const std::vector<double> events = survey.events_by_job(has_queues ? 1 : 0);
  for (std::size_t job = 0; job < jobs_.size(); ++job) {
    const JobDescription& description = configuration_.jobs[job];
    traffic[job].events =
        events[job] > 0 ? events[job] : description.work->traits().events_per_npu * description.npus;
  }
  traffic_of_jobs_ = std::move(traffic);
}

bool Model::has_given_partition(int ranks) const {
  return configuration_.partition.entities > 0 && std::ranges::max(configuration_.partition.ranks) < ranks;
}

Stretches Model::partition_for(int ranks) const {
  std::optional<Stretches> chosen;
  if (has_given_partition(ranks)) {
    chosen = configuration_.partition;
  } else if (!traffic_of_jobs_.empty() && network_->coupling() == Coupling::none && has_only_messages()) {
    chosen = partition_by_traffic(*topology_, ranks, configuration_.jobs, traffic_of_jobs_);
  } else if (!traffic_of_jobs_.empty() && network_->can_watch_blocks() && !router_->has_faults() &&
             has_only_messages()) {
    chosen = partition_by_blocks(*topology_, ranks, configuration_.jobs, traffic_of_jobs_, expected_load());
  }
  if (chosen) return std::move(*chosen);
  // Keep the NPUs of a memory server on one rank if there are enough servers for all ranks, or if
  // splitting them would leave no lookahead.
  const RemoteMemoryConfig& memory = configuration_.system.remote_memory;
  const bool keeps_servers =
      std::uint64_t{memory.npus_per_server} * ranks <= topology_->npu_count() || memory.latency_ns < 1;
  return partition_nodes(*topology_, ranks, expected_load(),
                         keeps_servers ? std::max(memory.npus_per_server, 1U) : 1);
}

// Traces are read by the ranks that run them, so their traffic is known only once a model has been built.
void Model::build_with_lookahead(Warnings& warnings) {
  Stretches partition;
  const auto finds_new_partition = [&] {
    bool is_new = false;
    ranks_.agree([&] {
      if (!ranks_.is_root()) return;
      Stretches next = partition_for(ranks_.size());
      is_new = next != partition;
      partition = std::move(next);
    });
    return ranks_.any(is_new);
  };
  finds_new_partition();
  build(partition, warnings);
  if (ranks_.size() > 1 && !has_given_partition(ranks_.size())) {
    survey_traffic(ranks_.size());
    if (finds_new_partition()) build(partition, warnings);
  }
  set_lookahead();
  if (lookahead_ > Duration()) return;

  warnings.add(
      least_signal_delay() == Duration()
          ? "triggers between hosts take no time, so one rank simulates everything; the results are the "
            "same. The others can help only with send_done_trigger, on the packet backend with "
            "acknowledgements"
          : "links or memory servers without latency leave no lookahead between ranks, so one rank simulates "
            "everything; the results are the same, and a latency of 1 ns or more lets the others help");
  build(even_stretches(topology_->node_count()), warnings);
  set_lookahead();
  // Now nothing crosses between ranks, whatever a backend gives as its least delay.
  if (lookahead_ <= Duration())
    lookahead_ = mice_ && ranks_.size() > 1 ? Mice::signal_delay : Duration::forever();
}

void Model::build(Stretches partition, Warnings& warnings) {
  if (ranks_.is_root()) circles_ = circles_of(configuration_.jobs, partition, ranks_.size());
  broadcast(ranks_, circles_);
  broadcast(ranks_, partition);
  place_switches(ranks_, *topology_, ranks_.size(), partition);
  block_size_ = largest_whole_blocks(partition, topology_->npu_count());
  foresight_.reset();
  jobs_.clear();
  communicator_names_.clear();
  mice_.reset();
  system_.reset();
  network_.reset();
  ranks_.agree([&] {
    const WarningScope scope(warnings);
    ownership_ = std::make_unique<Ownership>(ranks_.rank(), std::move(partition));
    engine_ = std::make_unique<Engine>(ranks_, *ownership_);
    network_ = make_backend(configuration_.network, *router_, *engine_);
    system_ = std::make_unique<SystemLayer>(configuration_.system, topology_->npu_count(), dimensions_,
                                            *engine_, *network_);
    network_->set_client(*system_);
    system_->set_wiring(*wiring_);
    system_->connect_switches(*engine_, *router_, *network_);
    system_->adapt_to(*network_);
    send_times_ = std::make_unique<SendTimes>(*engine_, *network_);
    programs_.assign(own_npus().size(), nullptr);
    job_of_slot_.assign(own_npus().size(), -1);
  });
  for (const JobDescription& job : configuration_.jobs) add_job(job, warnings);
  connect_switches_if_chosen();
  if (configuration_.mice.exist()) {
    mice_ = std::make_unique<Mice>(configuration_.mice, topology_->npu_count(), *engine_, *network_);
    system_->set_background(*mice_);
    mice_->start([&](NpuId npu) { return program(npu) != nullptr; });
  }
}

// Aggregation costs a run speed even while idle, so a survey first lets `auto` choose for every collective.
void Model::connect_switches_if_chosen() {
  if (!system_->context().has_automatic_algorithms || !wiring_->has_reducing_fabric()) return;
  bool is_known = false;
  ranks_.agree([&] { is_known = reach_of(jobs_, ReachSurvey(*network_, *topology_, {})).has_value(); });
  if (ranks_.any(!is_known || system_->context().automatic->has_chosen_switches()))
    system_->connect_switches(*engine_, *router_, *network_, true);
}

bool Model::has_only_messages() const { return !mice_ && system_->least_delay() == Duration::forever(); }

std::optional<Reach> Model::arrange_promises() {
  if (ranks_.any(!has_only_messages())) return std::nullopt;
  foresight_ = std::make_unique<Foresight>(
      Foresight::Parts{*engine_, *topology_, *network_, *system_, jobs_, programs_});
  if (network_->coupling() == Coupling::none) return foresight_->promise_arrivals(circles_);
  // A fault could send a message on a detour out of its block.
  if (network_->coupling() == Coupling::through_links && !router_->has_faults())
    foresight_->promise_sends(block_size_);
  return std::nullopt;
}

Duration Model::lookahead_of_sizes(const Stretches& partition) const {
  if (network_->coupling() != Coupling::none || !has_only_messages()) return {};
  const ReachSurvey survey(*network_, *topology_, [&](NpuId one, NpuId other) {
    return partition.rank_of(one) != partition.rank_of(other);
  });
  return reach_of(jobs_, survey).value_or(Reach::unknown()).other_rank;
}

void Model::set_lookahead() {
  const Reach by_size = arrange_promises().value_or(Reach::unknown());
  engine_->set_least_delay_between_entities(std::min(
      {std::max(network_->least_delay(), by_size.other_npu), system_->least_delay(), least_signal_delay()}));
  Duration own;
  ranks_.agree([&] {
    own = std::min(std::max(network_->lookahead(traffic()), by_size.other_rank), system_->lookahead());
  });
  lookahead_ = std::min(Duration::from_ps(ranks_.least(own.ps())), lookahead_of_signals(ranks_.size()));
}

void Model::add_job(const JobDescription& description, Warnings& warnings) {
  const Communicator world{static_cast<std::uint32_t>(communicator_names_.size()), description.members(),
                           &job_layouts_[jobs_.size()]};
  std::unique_ptr<Job> job =
      description.work->make_job(description, {ranks_, *ownership_, *engine_, *system_, *send_times_,
                                               warnings, world, topology_->server_size(), *network_});
  for (Program* program : job->programs()) {
    Sys& sys = program->sys();
    programs_[ownership_->slot_of(sys.id())] = program;
    job_of_slot_[ownership_->slot_of(sys.id())] = static_cast<std::int32_t>(jobs_.size());
    sys.set_client(*program);
    engine_->act_as(sys.id());
    sys.wait(description.start.since_start(), Program::start_ticket);
  }
  for (const std::string& name : job->communicator_names()) {
    communicator_names_.push_back(description.name.empty() ? name : description.name + "/" + name);
  }
  if (communicator_names_.size() > Communicator::max_id) {
    throw SharedError(ExitCode::bad_input, "the jobs have more than the limit of " +
                                               counted(Communicator::max_id, "group") + "; define fewer");
  }
  jobs_.push_back(std::move(job));
}

TrafficPattern Model::traffic() const {
  TrafficPattern traffic{mice_ != nullptr, mice_ != nullptr};
  for (const auto& job : jobs_) {
    traffic.sends_awaited = traffic.sends_awaited || job->traffic().sends_awaited;
    traffic.any_pairs = traffic.any_pairs || job->traffic().any_pairs;
  }
  return traffic;
}

Duration Model::least_signal_delay() const {
  Duration least = mice_ ? Mice::signal_delay : Duration::forever();
  for (const auto& job : jobs_) least = std::min(least, job->least_delay());
  return least;
}

Duration Model::lookahead_of_signals(int ranks) const {
  return ranks > 1 ? least_signal_delay() : Duration::forever();
}

bool Model::has_unfinished_npus() const {
  return any_npu([&](NpuId npu) { return is_unfinished(npu); });
}

void Model::run(const std::function<void()>& pulse) {
  // The engine returns false when only background events are left. If all jobs have finished, run
  // on, since the mice will stop by themselves. Otherwise they never would, so run on only if a
  // job's message still waits in a queue that is moving; if none does, the job has stalled.
  while (!engine_->run(lookahead_, pulse) && (!has_unfinished_npus() || network_->has_job_traffic_waiting()))
    continue;
}

void Model::end_early() {
  cut_off_ = engine_->stop_time();
  for (const NpuId npu : own_npus()) {
    if (is_unfinished(npu)) programs_[ownership_->slot_of(npu)]->count_until(cut_off_);
  }
}

double Model::progress() const {
  constexpr std::size_t sample_size = 32;
  // An odd stride avoids sampling the same position in every server.
  const std::size_t step = programs_.size() / sample_size | 1;
  WorkMeter meter(*network_, configuration_.mice, topology_->npu_count());
  for (std::size_t slot = 0; slot < programs_.size(); slot += step) {
    if (programs_[slot] != nullptr) programs_[slot]->measure(meter);
  }
  return meter.share_done();
}

void Model::transfer(StateArchive& archive, NodeId node) {
  archive.group("network", [&] { network_->transfer(archive, node); });
  system_->transfer_shared(archive, node);
  if (topology_->is_switch(node)) return;
  send_times_->transfer(archive, node);
  if (mice_) archive.group("mice", [&] { mice_->transfer(archive, node); });
  Program* program = programs_[ownership_->slot_of(node)];
  if (program == nullptr) return;
  archive.field("program", *program);
  archive.group("sys", [&] {
    program->sys().transfer(archive, [&](std::uint32_t ticket) { return program->request_for(ticket); });
  });
}

void Model::transfer_sums(StateArchive& archive) {
  archive.group("network", [&] { network_->transfer_sums(archive); });
  system_->transfer_sums(archive);
  archive.list("jobs", jobs_.size(), [&](std::size_t job) { jobs_.at(job)->transfer_sums(archive); });
}

void Model::transfer_records(StateArchive& archive) {
  archive.group("network", [&] { network_->transfer_records(archive); });
  system_->transfer_records(archive);
  archive.list("jobs", jobs_.size(), [&](std::size_t job) { jobs_.at(job)->transfer_records(archive); });
}

}  // namespace orrery
