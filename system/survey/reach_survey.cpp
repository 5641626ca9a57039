#include "system/survey/reach_survey.h"

#include <algorithm>

#include "support/error.h"
#include "system/automatic/auto_planner.h"
#include "system/collectives/algorithm.h"

namespace orrery {

void Reach::merge(const Reach& other) {
  other_npu = std::min(other_npu, other.other_npu);
  other_rank = std::min(other_rank, other.other_rank);
  is_followed = is_followed && other.is_followed;
  other_block = std::min(other_block, other.other_block);
  inner_queues |= other.inner_queues;
  outward_queues |= other.outward_queues;
}

std::vector<Reach> across(Border border, std::vector<Reach> reaches) {
  if (border == Border::rank) return reaches;
  for (Reach& reach : reaches) reach = {reach.other_npu, reach.other_block, false};
  return reaches;
}

std::vector<Border> ReachSurvey::borders() const {
  if (!are_apart_) return {};
  if (block_size_ == 0) return {Border::rank};
  return {Border::rank, Border::block};
}

double ReachSurvey::fastest_rate() const {
  // Backends round their rates and times.
  constexpr double margin = 1.001;
  if (!shares_links_) return 0;
  return margin * std::ranges::max(topology_.link_kinds(), {}, &LinkSpec::bytes_per_ns).bytes_per_ns;
}

Reach ReachSurvey::of_message(const Message& message) const {
  if (message.source == message.destination) return {};
  if (shares_links_) {
    const auto time_to_leave = [&](std::uint32_t size) {
      return size == 0 || message.source / size == message.destination / size ? Duration::forever()
                                                                              : Duration();
    };
    return {Duration(), time_to_leave(server_size_), true, time_to_leave(block_size_)};
  }
  const Duration time = network_.least_time(message);
  if (!are_apart_ || !are_apart_(message.source, message.destination)) return {time};
  return {time, time, false};
}

// Under rendezvous a receive sends a message too, and a send goes at any time.
Reach ReachSurvey::of_receive(Sys& sys) {
  return sys.context().config.rendezvous ? Reach::unknown() : Reach();
}

Reach ReachSurvey::of_send(Sys& sys, NpuId destination, Bytes bytes) const {
  return sys.context().config.rendezvous ? Reach::unknown() : of_message({sys.id(), destination, 0, bytes});
}

Reach ReachSurvey::of_collective(Sys& sys, const CollectiveRequest& request) const {
  const SystemConfig& config = sys.context().config;
  if (request.custom != nullptr) return Reach::unknown();
  Reach reach;
  try {
    const std::optional<Course> course = course_of(sys.context(), request);
    if (config.rendezvous) return Reach::unknown();
    reach = course ? of_course(sys, *course) : of_chunks(sys, request);
  } catch (const Error&) {
    // The run reports it, if it gets that far.
    return Reach::unknown();
  }
  // Streams take turns on a bus, as they do in a queue.
  if (config.bus.is_modelled && reach.other_rank != Duration::forever()) reach.is_followed = false;
  return reach;
}

bool ReachSurvey::add_phase(Sys& sys, Stream stream, Reach& reach) const {
  PhasePlan plan = *stream.phase;
  stream.phase = &plan;
  bool has_peer_in_server = false;
  const Algorithm::VisitPeer visit = [&](std::uint32_t member, Bytes bytes) {
    const NpuId peer = stream.peers[member];
    reach.merge(of_message({sys.id(), peer, 0, plan.on_wire(bytes)}));
    has_peer_in_server =
        has_peer_in_server || (shares_links_ && peer / server_size_ == sys.id() / server_size_);
  };
  for (int tree = 0; tree < (plan.algorithm->alternates() ? 2 : 1); ++tree) {
    plan.algorithm->for_each_peer(Phase(sys, stream, 0), visit);
    plan.alternate = !plan.alternate;
  }
  return has_peer_in_server;
}

Reach ReachSurvey::of_course(Sys& sys, const Course& course) const {
  if (course.recipe == nullptr) return {};
  Reach reach;
  bool has_peer_in_server = false;
  course.for_each_stage([&](Stream stream) {
    PhasePlan plan = *stream.phase;
    plan.wire_factor = course.recipe->least_wire_factor();
    stream.phase = &plan;
    has_peer_in_server = add_phase(sys, stream, reach) || has_peer_in_server;
  });
  if (reach.other_rank != Duration::forever() && has_peer_in_server) reach.is_followed = false;
  return reach;
}

Reach ReachSurvey::of_chunks(Sys& sys, const CollectiveRequest& request) const {
  const SystemConfig& config = sys.context().config;
  Planner& planner = sys.context().planner;
  if (planner.begin(request) == 1) return {};
  const Chunking chunks = cut_into_chunks(request, splits_under(planner.protocol(), config));
  Reach reach;
  CommunicatorHistory history;
  Stream stream;
  stream.data = chunks.bytes;
  // Chunks differ only in their queues, directions and trees, unless they balance the dimensions.
  for (std::uint32_t chunk = 0;
       chunk < (config.balance_dimensions ? chunks.count : std::min(chunks.count, 1U)); ++chunk) {
    stream.phase = planner.next_chunk(request, history);
    reach.merge(of_chunk(sys, request, stream));
  }
  return reach;
}

Reach ReachSurvey::of_chunk(Sys& sys, const CollectiveRequest& request, Stream stream) const {
  Reach reach;
  bool has_peer_in_server = false;
  std::uint32_t queues = 0;
  for (;; ++stream.phase) {
    const PhasePlan& plan = *stream.phase;
    stream.take_place_in(request);
    has_peer_in_server = add_phase(sys, stream, reach) || has_peer_in_server;
    queues |= 1U << (plan.queue / sys.context().config.queues_per_dimension % 32);
    if (plan.is_last) break;
    stream.data = plan.algorithm->output(plan, stream.data);
  }
  const bool is_outward = reach.other_rank != Duration::forever();
  (is_outward ? reach.outward_queues : reach.inner_queues) = queues;
  if (is_outward && has_peer_in_server) reach.is_followed = false;
  return reach;
}

}  // namespace orrery
