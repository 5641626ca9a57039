#include "system/survey/npu_survey.h"

#include <algorithm>
#include <bit>

#include "support/error.h"
#include "support/text/text.h"
#include "system/automatic/auto_planner.h"
#include "system/collectives/algorithm_registry.h"
#include "system/collectives/phase_outline.h"
#include "system/messenger.h"
#include "system/sys.h"

namespace orrery {

std::uint32_t size_class(Bytes bytes) {
  constexpr int leading_bits = 4;
  const int dropped = std::max(static_cast<int>(std::bit_width(bytes)) - leading_bits, 0);
  return static_cast<std::uint32_t>((Bytes(dropped) << leading_bits) | (bytes >> dropped));
}

void NpuSurvey::access_remote_memory(double times) {
  // The request, the reply and the callback.
  wait(3 * times);
}

void NpuSurvey::keep_records(double count, double bytes_each) {
  profile_.records += count;
  profile_.state_bytes += count * bytes_each;
}

void NpuSurvey::note_operations(double count) {
  constexpr double bytes_per_entry = 32;
  // A list of NPUs names too few to count.
  if (context_.config.record_timeline && context_.config.timeline_npus.empty())
    keep_records(count, bytes_per_entry);
}

void NpuSurvey::hold_while_running(double bytes) {
  profile_.state_bytes += std::max(bytes - largest_collective_bytes_, 0.0);
  largest_collective_bytes_ = std::max(largest_collective_bytes_, bytes);
}

void NpuSurvey::add(const MessageBatch& batch) {
  if (batch.count <= 0) return;
  const auto class_of = [](double amount) {
    return size_class(static_cast<Bytes>(std::min(amount, 0x1p62)));
  };
  const int flags = (batch.is_awaited ? 1 : 0) | (batch.is_aggregated ? 2 : 0) |
                    (batch.route.is_within_server ? 4 : 0) | (batch.keeps_its_peer ? 8 : 0);
  const auto [place, is_new] = places_.try_emplace(
      {class_of(batch.bytes), class_of(batch.at_once), class_of(batch.fan_in), batch.route.hops, flags},
      profile_.batches.size());
  if (is_new) return profile_.batches.push_back(batch);
  MessageBatch& alike = profile_.batches[place->second];
  alike.share_sending = std::max(alike.share_sending, batch.share_sending);
  alike.count += batch.count;
  alike.bytes += (batch.bytes - alike.bytes) * batch.count / alike.count;
}

double NpuSurvey::send(NpuId source, NpuId destination, MessageBatch batch) {
  if (source == destination) {
    wait(batch.count * (batch.is_awaited ? 2 : 1));
    return 0;
  }
  const RouteFacts& route = batch.route = routes_.between(source, destination);
  add(batch);
  if (context_.config.rendezvous) {
    MessageBatch clear_to_send = batch;
    clear_to_send.bytes = Messenger::clear_to_send_bytes;
    clear_to_send.is_awaited = false;
    add(clear_to_send);
  }
  const double sharing = has_queues_ ? std::max(batch.at_once * route.oversubscription, batch.fan_in) : 1;
  return route.latency_ns * (context_.config.rendezvous ? 2 : 1) + batch.bytes * sharing / route.rate;
}

double NpuSurvey::collective(const CollectiveRequest& request, double times) {
  if (request.custom != nullptr) return custom_collective(request, times);
  if (const std::optional<Course> course = course_of(context_, request))
    return automatic_collective(*course, times);
  Planner& planner = context_.planner;
  const std::uint32_t taking_part = planner.begin(request);
  const Chunking chunks = cut_into_chunks(request, splits_under(planner.protocol(), context_.config));
  if (taking_part == 1 || chunks.count == 0) return 0;
  hold_while_running(static_cast<double>(chunks.count) * sizeof(Stream));
  const Duration fixed_cost = planner.protocol() != nullptr ? planner.protocol()->fixed_cost : Duration();
  if (fixed_cost > Duration()) wait(times);

  // The first chunk stands for all.
  const double active =
      std::min(chunks.count, context_.phases_per_queue * context_.config.queues_per_dimension);
  CommunicatorHistory history;
  Stream stream;
  stream.data = chunks.bytes;
  double chunk_ns = 0;
  for (stream.phase = planner.next_chunk(request, history);; ++stream.phase) {
    const PhasePlan& plan = *stream.phase;
    stream.take_place_in(request);
    // Only the members in line with the root take part in the upper levels of a rooted collective.
    const double share_taking_part = has_root(plan.kind) ? 1.0 / plan.stride : 1;
    chunk_ns += run_phase(stream, times * chunks.count * share_taking_part, active);
    if (plan.is_last) break;
    stream.data = plan.algorithm->output(plan, stream.data);
  }
  return fixed_cost.ns() + chunk_ns * chunks.count / active;
}

double NpuSurvey::automatic_collective(const Course& course, double times) {
  if (course.recipe == nullptr) return 0;
  const Recipe& recipe = *course.recipe;
  hold_while_running(static_cast<double>(recipe.window() * recipe.tracks[0].stages.size() * sizeof(Stream)));
  // Paced messages leave one at a time.
  double first_round_ns = 0;
  double slowest_ns = 0;
  const auto tracks = static_cast<double>(recipe.tracks.size());
  course.for_each_stage([&](Stream& stream) {
    const double ns = run_phase(stream, times * recipe.depth * recipe.rounds, 1) * recipe.depth;
    first_round_ns += ns / tracks;
    slowest_ns = std::max(slowest_ns, ns);
  });
  return recipe.fixed_cost.ns() + first_round_ns + (recipe.rounds - 1) * slowest_ns;
}

double NpuSurvey::run_phase(Stream& stream, double chunks, double active) {
  const PhasePlan& plan = *stream.phase;
  const NpuId npu = stream.peers[stream.index];
  Sys stand_in(context_, npu);
  const std::optional<PhaseOutline> outline = plan.algorithm->outline(Phase(stand_in, stream, 0));
  if (!outline) {
    throw Error(ExitCode::failure,
                "the algorithm " + in_quotes(name_of(*plan.algorithm)) + " does not say what it sends");
  }
  count_tokens(plan, chunks * outline->tokens);
  if (context_.allows_running_ahead()) profile_.events_run_ahead += chunks * outline->tokens_run_ahead;
  if (outline->is_in_network) {
    const RouteFacts route = routes_.between(npu, stream.peers[(stream.index + 1) % plan.members]);
    const double bytes =
        static_cast<double>(stream.data) * plan.wire_factor * (gathers(plan.kind) ? plan.members : 1);
    add({.count = chunks, .bytes = bytes, .at_once = active, .is_aggregated = true, .route = route});
    return route.latency_ns + bytes * active / route.rate;
  }

  double ns = 0;
  const double together = plan.is_paced ? 1 : outline->at_once;
  const double at_once = together * active;
  for (const PhaseOutline::Messages& messages : outline->messages) {
    MessageBatch batch{chunks * messages.count, messages.bytes * plan.wire_factor, at_once, at_once};
    batch.keeps_its_peer = messages.peer == outline->messages.front().peer && messages.count > 1;
    if (plan.has_costs || plan.is_paced) wait(batch.count);
    const double each_ns = send(npu, stream.peers[messages.peer], batch);
    ns += (each_ns + plan.step_cost.ns() + context_.endpoint_delay.ns()) * messages.count;
  }
  return ns * outline->depth / together;
}

void NpuSurvey::count_tokens(const PhasePlan& plan, double tokens) {
  // A token crosses two to seven bus segments, with an event at each end of each.
  constexpr double events_on_buses = 9;
  const SystemConfig& config = context_.config;
  wait(tokens * (1 + (config.bus.is_modelled && !plan.in_subgroup ? events_on_buses : 0) +
                 (config.compression.takes_time() ? 1 : 0)));
}

double NpuSurvey::custom_collective(const CollectiveRequest& request, double times) {
  const Members& members = request.communicator.members;
  const std::vector<CustomStep>& steps = request.custom->members[request.member].steps;
  hold_while_running(static_cast<double>(steps.size()) * sizeof(std::uint32_t));
  double ns = 0;
  for (const CustomStep& step : steps) {
    if (step.action == CustomStep::Action::send) {
      ns += send(members[request.member], members[step.peer],
                 {.count = times, .bytes = static_cast<double>(bytes_of(step, request)), .is_awaited = true});
    } else if (step.action != CustomStep::Action::receive) {
      wait(times);
    }
  }
  return ns;
}

}  // namespace orrery
