#include "partitions/model.h"

#include <algorithm>

#include "partitions/partitioner.h"

namespace orrery {

Model::Model(const Ranks& ranks, const Configuration& configuration, Warnings& warnings)
    : ranks_(ranks), configuration_(configuration) {
  ranks_.agree([&] {
    topology_ = make_topology(configuration.network);
    whole_machine_ = whole_machine(*topology_);
  });
  build_with_lookahead(warnings);
}

void Model::start_again_in_fixed_order(Warnings& warnings) {
  build_with_lookahead(warnings);
  system_->admit_in_fixed_order();
}

std::vector<std::int32_t> Model::partition_for(int ranks) const {
  const std::vector<std::int32_t>& given = configuration_.partition;
  const bool given_fits = std::ranges::all_of(given, [&](std::int32_t rank) { return rank < ranks; });
  // The NPUs of a memory server stay together if there are enough servers, or if parting them leaves no
  // lookahead.
  const RemoteMemoryConfig& memory = configuration_.system.remote_memory;
  const bool keeps_servers =
      std::uint64_t{memory.npus_per_server} * ranks <= topology_->npu_count() || memory.latency_ns < 1;
  return partition_nodes(*topology_, ranks, given_fits ? given : std::vector<std::int32_t>(),
                         keeps_servers ? std::max(memory.npus_per_server, 1U) : 1);
}

void Model::build_with_lookahead(Warnings& warnings) {
  std::vector<std::int32_t> partition;
  ranks_.agree([&] { partition = partition_for(ranks_.size()); });
  build(std::move(partition), warnings);
  if (lookahead_ > Duration()) return;

  warnings.add(
      "links or memory servers without latency leave no lookahead between ranks, so one rank simulates "
      "everything; the results "
      "are the same, and a latency of 1 ns or more lets the others help");
  build(std::vector<std::int32_t>(topology_->node_count()), warnings);
}

void Model::build(std::vector<std::int32_t> partition, Warnings& warnings) {
  jobs_.clear();
  system_.reset();
  network_.reset();
  communicator_names_.clear();
  ranks_.agree([&] {
    ownership_ = std::make_unique<Ownership>(std::move(partition), ranks_.rank());
    engine_ = std::make_unique<Engine>(ranks_, *ownership_);
    network_ = make_backend(configuration_.network, *topology_, *engine_);
    system_ = std::make_unique<SystemLayer>(configuration_.system, *topology_, *engine_, *network_);
    network_->set_client(*system_);
    programs_.assign(own_npus().size(), nullptr);
  });
  const JobSite site{ranks_, *ownership_, *system_, warnings, {0, {topology_->npu_count()}, &whole_machine_}};
  add_job(make_trace_job(configuration_.traces, site, Instant()), Instant());
  lookahead_ = agree_on_lookahead();
}

void Model::add_job(std::unique_ptr<Job> job, Instant start) {
  for (Program* program : job->programs()) {
    Sys& sys = program->sys();
    programs_[ownership_->slot_of(sys.id())] = program;
    sys.set_client(*program);
    engine_->act_as(sys.id());
    sys.wait(start.since_start(), Program::start_ticket);
  }
  for (std::string& name : job->communicator_names()) communicator_names_.push_back(std::move(name));
  jobs_.push_back(std::move(job));
}

TrafficPattern Model::traffic() const {
  TrafficPattern traffic{false, false};
  for (const auto& job : jobs_) {
    traffic.sends_awaited = traffic.sends_awaited || job->traffic().sends_awaited;
    traffic.any_pairs = traffic.any_pairs || job->traffic().any_pairs;
  }
  return traffic;
}

Duration Model::agree_on_lookahead() const {
  Duration own;
  ranks_.agree([&] { own = std::min(network_->lookahead(traffic()), system_->lookahead()); });
  return Duration::from_ps(ranks_.least(own.ps()));
}

void Model::run(const std::function<void()>& pulse) { engine_->run(lookahead_, pulse); }

double Model::progress() const {
  constexpr std::size_t sample_size = 32;
  const std::size_t step = programs_.size() / sample_size + 1;
  double sum = 0;
  double count = 0;
  for (std::size_t slot = 0; slot < programs_.size(); slot += step) {
    if (programs_[slot] == nullptr) continue;
    sum += programs_[slot]->progress();
    ++count;
  }
  return count == 0 ? 0 : sum / count;
}

}  // namespace orrery
