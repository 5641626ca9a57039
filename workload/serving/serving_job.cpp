#include "workload/serving/serving_job.h"

#include <fmt/format.h>

#include <algorithm>

#include "support/text/text.h"
#include "system/automatic/auto_planner.h"
#include "system/collectives/custom/custom_check.h"
#include "system/streams/layout.h"
#include "system/survey/work_survey.h"
#include "workload/serving/request_warnings.h"

namespace orrery::serving {

ServingJob::ServingJob(const JobDescription& description, const Setup& setup, const Shortcut* shortcut,
                       const JobSite& site)
    : context_{setup, description, site.system.context().config, site.engine,
               ReplicaMap(setup, site.world.members)},
      system_(site.system),
      world_(site.world),
      server_size_(site.server_size) {
  context_.shortcut = shortcut;
  site.ranks.agree([&] {
    if (site.engine.handler_names().size() > UINT8_MAX - 8)
      throw InputError(setup.place, "this is one serving job too many; join some as replicas of one job");
    context_.handler = site.engine.add_handler(*this, fmt::format("serving {}", world_.id));
    for (const Pool& pool : setup.pools) {
      const std::vector<StageCosts>& costs =
          context_.costs.emplace_back(costs_of_stages(setup, setup.software, pool));
      steps_.emplace_back();
      for (std::uint32_t stage = 0; stage < pool.stages; ++stage)
        steps_.back().push_back(steps_of_stage(setup, pool, stage, costs[stage].exchanges()));
    }
    check_custom_algorithms(site.warnings);
    for (std::uint32_t replica = 0; replica < map().size(); ++replica) {
      for (const std::uint32_t gpu : own_members(map().gpus_of(replica), site.ownership))
        add_worker(replica, gpu);
    }
    for (Worker& worker : workers_) worker.watch(router_);
    if (router_ == nullptr) return;
    const std::string overload = overload_complaint(setup, foresee());
    is_overloaded_ = !overload.empty();
    if (is_overloaded_) site.warnings.add(overload);
  });
}

const Outlook& ServingJob::foresee() {
  if (!outlook_) outlook_ = outlook_of(setup(), context_.system.compute_scale);
  return *outlook_;
}

Station ServingJob::station_of(std::uint32_t replica, std::uint32_t gpu) {
  const std::size_t pool = map().pool_number(replica);
  const std::uint32_t stage = gpu / map().pool_of(replica).stage_width();
  const SystemContext& system = system_.context();
  Station station{replica, gpu, &steps_[pool][stage]};
  for (const Exchange& exchange : context_.costs[pool][stage].exchanges()) {
    const auto team = static_cast<std::uint32_t>(exchange.team);
    const std::uint32_t member = gpu / exchange.stride % exchange.size;
    const Members members =
        map().gpus_of(replica).slice(gpu - member * exchange.stride, exchange.size, exchange.stride);
    Layout layout = layout_of(members, system.planner.dimensions(), server_size_);
    const auto known = std::ranges::find(layouts_, layout);
    const Communicator communicator{
        world_.id + 1 + static_cast<std::uint32_t>(pool) * team_count + team, members,
        known != layouts_.end() ? &*known : &layouts_.emplace_back(std::move(layout))};
    station.teams.at(team) = {communicator, member,
                              system.automatic->bound_of({communicator, member, CollectiveKind::barrier})};
  }
  return station;
}

Duration ServingJob::latency_of(std::uint32_t replica) {
  const Pool& pool = map().pool_of(replica);
  Duration latency;
  for (std::uint32_t stage = 0; stage < pool.stages; ++stage) {
    const Station station = station_of(replica, stage * pool.stage_width());
    for (const Exchange& exchange : context_.costs[map().pool_number(replica)][stage].exchanges())
      latency += station.in(exchange.team).latency * (exchange.calls * exchange.crossings());
  }
  return latency;
}

void ServingJob::add_worker(std::uint32_t replica, std::uint32_t gpu) {
  const NpuId npu = map().gpus_of(replica)[gpu];
  worker_of_[npu] = static_cast<std::uint32_t>(workers_.size());
  Worker& worker = workers_.emplace_back(system_.sys(npu), context_, station_of(replica, gpu));
  if (gpu == 0) worker.lead(std::make_unique<Replica>(context_, replica, latency_of(replica)));
  if (npu != map().router()) return;
  worker.host(std::make_unique<RequestRouter>(context_));
  router_ = worker.router();
}

void ServingJob::check_custom_algorithms(Warnings& warnings) {
  CustomCheck check(warnings);
  for (std::size_t pool = 0; pool < steps_.size(); ++pool) {
    const std::uint32_t replica = map().first_of_pool(pool);
    const Station station = station_of(replica, map().pool_of(replica).gpus() - 1);
    for (const Step& step : *station.steps) {
      if (step.exchange == nullptr || context_.system.custom.find(step.exchange->kind()) == nullptr) continue;
      check.check(request_of(context_, station, step, {1, 1}),
                  fmt::format("the {} collectives of job {}", name_of(step.exchange->team),
                              in_quotes(context_.description.name)),
                  0);
    }
  }
}

std::vector<const Replica*> ServingJob::replicas() const {
  std::vector<const Replica*> own;
  for (const Worker& worker : workers_) {
    if (worker.replica() != nullptr) own.push_back(worker.replica());
  }
  return own;
}

std::string ServingJob::describe() const {
  std::vector<std::string> caches;
  for (const Pool& pool : setup().pools)
    caches.push_back(format_count(static_cast<double>(pool.cache_tokens) * pool.groups));
  return fmt::format("{} on {}; a replica caches {} tokens", printable(setup().model.name),
                     layout_text(setup()), fmt::join(caches, " or "));
}

std::vector<std::string> ServingJob::communicator_names() const {
  std::vector<std::string> names = {"all"};
  for (const Pool& pool : setup().pools) {
    const std::string duty = setup().is_disaggregated() ? std::string(name_of(pool.duty)) + " " : "";
    for (std::uint32_t team = 0; team < team_count; ++team)
      names.push_back(duty + name_of(static_cast<Team>(team)));
  }
  return names;
}

// One GPU stands for each pool.
bool ServingJob::add_to(WorkSurvey& survey) {
  if (!survey.ranks().is_root()) return true;
  const Outlook& outlook = foresee();
  for (std::size_t pool = 0; pool < steps_.size(); ++pool) {
    const Pool& layout = setup().pools[pool];
    const std::uint32_t replica = map().first_of_pool(pool) + layout.replicas - 1;
    const Station station = station_of(replica, layout.gpus() - 1);
    const double iterations = outlook.pools[pool].iterations;
    const Tokens tokens = outlook.pools[pool].tokens;
    const double requests = outlook.requests / (layout.replicas * layout.gpus());
    survey.add_npu(pool, layout.replicas * layout.gpus(), [&](NpuSurvey& one) {
      one.wait(2 * iterations + 6 * requests);
      one.keep_records(pool == 0 ? requests : 0, sizeof(RequestRow));
      one.send(map().router(), map().gpus_of(replica)[station.gpu],
               {.count = 2 * requests, .bytes = bytes_of_tokens(outlook.size.input)});
      if (layout.duty == Duty::decode) {
        for_each_piece(setup(), map(), {{0, 0}, {replica, 0}, outlook.size.input, 0},
                       [&](NpuId source, NpuId destination, double bytes) {
                         one.send(source, destination, {.count = requests, .bytes = bytes});
                       });
      }
      one.note_operations(iterations * static_cast<double>(station.steps->size()));
      for (const Step& step : *station.steps) {
        one.wait(iterations);
        if (step.exchange != nullptr) one.collective(request_of(context_, station, step, tokens), iterations);
      }
      return outlook.seconds * 1e9;
    });
  }
  return true;
}

void ServingJob::warn(Warnings& warnings) const {
  if (router_ == nullptr) return;
  warn_of_refusals(setup(), router_->rows(), warnings);
  if (!is_overloaded_) warn_of_growing_queue(setup(), router_->rows(), warnings);
  if (router_->requests_of_warm_up() == router_->rows().size())
    warnings.add(setup().place.text() +
                 ": no request came after any 'warm-up', so there are no figures; let more come");
}

void ServingJob::transfer_payload(StateArchive& archive, Event& event) {
  switch (static_cast<Signal>(event.code())) {
    case Signal::send_is_due:
      return transfer_payload_as<Sending>(archive, event);
    case Signal::assignment_is_coming:
      return transfer_payload_as<Assignment>(archive, event);
    case Signal::answer_is_coming:
      return transfer_payload_as<Answer>(archive, event);
    case Signal::piece_is_coming:
    case Signal::piece_has_arrived:
      return transfer_payload_as<Piece>(archive, event);
    case Signal::account_is_given:
      return transfer_payload_as<Account>(archive, event);
    case Signal::work_is_ordered:
      return transfer_payload_as<WorkOrder>(archive, event);
    default:
      return transfer_payload_as<Number>(archive, event);
  }
}

}  // namespace orrery::serving
