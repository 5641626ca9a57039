#include "workload/serving/replica.h"

#include <algorithm>

#include "workload/serving/choice.h"

namespace orrery::serving {

void ReplicaFigures::transfer(StateArchive& archive) {
  archive.field("requests", requests).field("iterations", iterations).field("prompt_tokens", prompt_tokens);
  archive.field("decode_tokens", decode_tokens).field("busy", busy).field("request_ns", request_ns);
  archive.field("page_ns", page_ns).field("most_pages", most_pages);
}

Replica::Replica(const Context& context, std::uint32_t number, Duration latency)
    : context_(context),
      number_(number),
      pool_(context.map.pool_of(number)),
      stages_(context.costs[context.map.pool_number(number)]),
      gpus_(context.map.gpus_of(number)),
      latency_(latency),
      groups_(pool_.groups, Scheduler(context.setup, pool_, context.salt())),
      lanes_(pool_.stages),
      free_at_(pool_.stages),
      batches_(pool_.groups) {}

ReplicaFigures Replica::figures_until(Instant time) const {
  ReplicaFigures figures = figures_;
  const Duration passed = std::max(time - counted_until_, Duration());
  if (std::ranges::any_of(lanes_, &Lane::is_busy)) figures.busy += passed;
  figures.request_ns += passed.ns() * requests_;
  figures.page_ns += passed.ns() * static_cast<double>(pages_);
  return figures;
}

void Replica::count_time() {
  figures_ = figures_until(context_.now());
  counted_until_ = context_.now();
}

void Replica::accept(const Assignment& assignment) {
  count_time();
  const PromptBlocks blocks = groups_[0].blocks_of(assignment);
  const std::uint32_t group = best_cached(
      pool_.groups, static_cast<std::uint32_t>(figures_.requests++),
      [&](std::uint32_t one) { return groups_[one].requests(); },
      [&](std::uint32_t one) {
        return context_.setup.share_of_prompt(groups_[one].cache().blocks_cached(blocks), assignment.size);
      });
  groups_[group].add(assignment, context_.now());
  ++requests_;
  go_on();
}

void Replica::go_on() {
  if (pool_.duty == Duty::decode) start_transfers();
  for (std::uint32_t lane = 0; lane < lanes_.size(); ++lane) {
    if (!lanes_[lane].is_busy()) begin_iteration(lane);
  }
  pages_ = 0;
  for (const Scheduler& group : groups_) {
    pages_ += group.cache().pages_in_use();
    figures_.most_pages = std::max(figures_.most_pages, group.cache().pages_in_use());
  }
}

void Replica::start_transfers() {
  for (std::uint32_t group = 0; group < pool_.groups; ++group) {
    for (std::uint32_t slot = 0; (slot = groups_[group].admit_for_transfer(context_.now())) != no_slot;)
      fetch_cache(group, slot);
  }
}

void Replica::fetch_cache(std::uint32_t group, std::uint32_t slot) {
  Sequence& sequence = groups_[group][slot];
  const Assignment& given = sequence.assignment;
  const CacheTransfer moved{{given.holder, given.holding_group},
                            {number_, group},
                            given.size.input - sequence.computed,
                            given.request};
  for_each_piece(context_.setup, context_.map, moved, [&](NpuId source, NpuId destination, double bytes) {
    ++sequence.pieces_left;
    context_.send(source, destination, tag_of(Cargo::cache, given.request), bytes, Signal::piece_is_coming,
                  Piece{source, group, slot});
  });
}

void Replica::on_piece_arrived(const Piece& piece) {
  Sequence& sequence = groups_[piece.group][piece.slot];
  if (--sequence.pieces_left > 0) return;
  count_time();
  context_.post(context_.map.leader_of(sequence.assignment.holder), context_.setup.message_latency,
                Signal::cache_is_released, Number{sequence.assignment.request});
  groups_[piece.group].on_cache_arrived(piece.slot, context_.now());
  go_on();
}

void Replica::release(std::uint32_t request) {
  count_time();
  const auto [group, slot] = awaiting_fetch_.at(request);
  awaiting_fetch_.erase(request);
  groups_[group].release(slot);
  go_on();
}

void Replica::begin_iteration(std::uint32_t lane) {
  std::uint32_t all_tokens = 0;
  bool has_work = false;
  for (std::uint32_t group = 0; group < pool_.groups; ++group) {
    const BatchShape& batch = batches_[group] = groups_[group].begin_iteration(lane, context_.now());
    all_tokens += batch.tokens_run();
    has_work = has_work || batch.tokens() > 0;
    figures_.prompt_tokens += static_cast<std::uint64_t>(batch.prompt_tokens);
    figures_.decode_tokens += static_cast<std::uint64_t>(batch.decodes);
  }
  if (!has_work) return;
  ++figures_.iterations;
  context_.shortcut != nullptr ? take_shortcut(lane, all_tokens) : order_work(lane, all_tokens);
}

void Replica::order_work(std::uint32_t lane, std::uint32_t all_tokens) {
  lanes_[lane] = {context_.now(), pool_.groups};
  std::uint32_t gpu = 0;
  for (const StageCosts& stage : stages_) {
    for (const BatchShape& batch : batches_) {
      const Tokens tokens{batch.tokens_run(), all_tokens};
      const double ns = stage.compute_ns(batch, all_tokens) * context_.system.compute_scale -
                        stage.surplus_ns(tokens) * context_.system.communication_scale;
      const WorkOrder order{Duration::nearest_ps(std::max(ns, 0.0)), tokens,
                            static_cast<std::uint32_t>(figures_.iterations), lane};
      for (std::uint32_t member = 0; member < pool_.tensor; ++member)
        context_.post(gpus_[gpu++], signal_delay, Signal::work_is_ordered, order);
    }
  }
}

void Replica::take_shortcut(std::uint32_t lane, std::uint32_t all_tokens) {
  lanes_[lane] = {context_.now(), 1};
  Instant time = context_.now() + signal_delay;
  const BatchShape* slowest = batches_.data();
  for (std::uint32_t stage = 0; stage < pool_.stages; ++stage) {
    double most_ns = 0;
    for (const BatchShape& batch : batches_) {
      const double ns = stages_[stage].unloaded_ns(batch, all_tokens);
      if (ns > most_ns) slowest = &batch;
      most_ns = std::max(most_ns, ns);
    }
    free_at_[stage] =
        std::max(time, free_at_[stage]) + Duration::nearest_ps(most_ns + latency_.ns() / pool_.stages);
    time = free_at_[stage] +
           Duration::nearest_ps(stages_[stage].hand_on_ns({slowest->tokens_run(), all_tokens}));
  }
  context_.post(gpus_[0], time + signal_delay - context_.now(), Signal::work_is_done, Number{lane});
  if (!context_.shortcut->observer) return;
  Iteration iteration{context_.map.pool_number(number_), *slowest, all_tokens, 0, 0, 0};
  for (std::uint32_t group = 0; group < pool_.groups; ++group) {
    iteration.decoding += batches_[group].decodes;
    iteration.waiting += groups_[group].before_first_token();
    iteration.first_tokens += static_cast<double>(groups_[group].prompts_ending(lane));
  }
  context_.shortcut->observer(iteration);
}

void Replica::on_work_done(std::uint32_t lane) {
  // The time until now counts while the lane is still busy.
  if (lanes_[lane].groups_left == 1) count_time();
  if (--lanes_[lane].groups_left > 0) return;
  for (std::uint32_t group = 0; group < pool_.groups; ++group) {
    departures_.clear();
    groups_[group].end_iteration(lane, context_.now(), context_.now() - lanes_[lane].began, departures_);
    for (const Scheduler::Departure& departure : departures_) answer(group, departure);
  }
  go_on();
}

void Replica::answer(std::uint32_t group, const Scheduler::Departure& departure) {
  const Sequence& sequence = groups_[group][departure.slot];
  const std::uint32_t request = sequence.assignment.request;
  const NpuId router = context_.map.router();
  const Tag tag = tag_of(Cargo::answer, request);
  context_.post(router, context_.setup.message_latency, Signal::account_is_given, sequence.account, tag);
  context_.send(gpus_[0], router, tag, bytes_of_tokens(1), Signal::answer_is_coming,
                Answer{request, group, context_.now() - sequence.first_token},
                Duration::nearest_ps(sequence.prompt_iteration.ns() * context_.setup.software.response_lag));
  --requests_;
  if (!departure.awaits_fetch) return groups_[group].release(departure.slot);
  awaiting_fetch_[request] = {group, departure.slot};
}

void Replica::transfer(StateArchive& archive) {
  archive.list("groups", groups_.size(), [&](std::size_t group) { groups_.at(group).transfer(archive); });
  archive.field("lanes", lanes_).map("awaiting_fetch", awaiting_fetch_);
  archive.field("figures", figures_).field("counted_until", counted_until_).field("pages", pages_);
  archive.field("requests", requests_).drop("lanes_busy");
}

}  // namespace orrery::serving
