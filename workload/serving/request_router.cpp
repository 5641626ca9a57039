#include "workload/serving/request_router.h"

#include <algorithm>

#include "workload/serving/choice.h"

namespace orrery::serving {

void RequestRow::transfer(StateArchive& archive) {
  archive.field("arrival", arrival).field("input", size.input).field("output", size.output);
  archive.field("replica", replica).field("prefill_replica", prefill_replica).field("outcome", outcome);
  archive.field("account", account).field("first_token", first_token).field("latency", latency);
}

RequestRouter::RequestRouter(const Context& context)
    : context_(context),
      load_(context.setup.requests),
      loads_(context.map.size()),
      turns_(context.setup.pools.size()) {
  const Setup& setup = context.setup;
  if (setup.routing != Routing::prefix || setup.block_tokens() == 0) return;
  const Pool& pool = setup.pools[0];
  const std::uint64_t blocks = std::uint64_t{pool.cache_tokens} * pool.groups / setup.block_tokens();
  guessed_caches_.assign(pool.replicas, KvCache(std::min<std::uint64_t>(blocks, UINT32_MAX), 1));
}

std::uint32_t RequestRouter::requests_of_warm_up() const {
  const Instant end = context_.description.start + load_.warm_up_time;
  const std::size_t in_time = std::ranges::lower_bound(rows_, end, {}, &RequestRow::arrival) - rows_.begin();
  return std::clamp<std::size_t>(load_.warm_up, in_time, rows_.size());
}

double RequestRouter::share_done() const {
  const double of_time = (context_.now() - context_.description.start).ns() / load_.duration.ns();
  const double of_those_come = expected_ > 0 ? static_cast<double>(ended_) / expected_ : 0;
  return std::max(static_cast<double>(ended_) / load_.count, std::min(of_time, 1.0) * of_those_come);
}

void RequestRouter::start() {
  if (load_.clients == 0) expect_request(load_.gap_before(0, context_.salt()));
  for (std::uint32_t client = 0; client < load_.clients; ++client) expect_request({});
  end_job_if_done();
}

void RequestRouter::expect_request(Duration delay) {
  if (expected_ == load_.count || context_.now() + delay - context_.description.start >= load_.duration)
    return;
  ++expected_;
  context_.post(context_.map.router(), delay, Signal::request_is_due, Number());
}

void RequestRouter::on_request_due() {
  const Setup& setup = context_.setup;
  const auto request = static_cast<std::uint32_t>(rows_.size());
  RequestRow& row = rows_.emplace_back(RequestRow{context_.now(), load_.size_of(request, context_.salt())});
  if (load_.clients == 0 && expected_ < load_.count)
    expect_request(load_.gap_before(expected_, context_.salt()));
  if (setup.pool_too_small_for(row.size) != nullptr) return end_request(row, Outcome::too_long);
  if (load_.clients == 0 && request - ended_ >= setup.backlog) return end_request(row, Outcome::turned_away);
  assign(0, {request, row.size},
         Duration::nearest_ps(front_end_ns(setup, setup.software, row.size.input, request - ended_)));
  row.prefill_replica = row.replica;
}

std::uint32_t RequestRouter::choose(std::size_t pool, std::uint32_t request) {
  const Setup& setup = context_.setup;
  const std::uint32_t count = setup.pools[pool].replicas;
  const std::uint32_t turn = turns_[pool]++;
  if (setup.routing == Routing::round_robin) return turn % count;
  const auto load_of = [loads = loads_.data() + context_.map.first_of_pool(pool)](std::uint32_t one) {
    return loads[one];
  };
  if (pool > 0 || guessed_caches_.empty()) return least_loaded(count, turn, load_of);
  const PromptBlocks blocks = load_.blocks_of(request, rows_[request].size.input, context_.salt());
  const std::uint32_t best = best_cached(count, turn, load_of, [&](std::uint32_t one) {
    return setup.share_of_prompt(guessed_caches_[one].blocks_cached(blocks), rows_[request].size);
  });
  guessed_caches_[best].remember(blocks);
  return best;
}

void RequestRouter::assign(std::size_t pool, const Assignment& assignment, Duration delay) {
  const ReplicaMap& map = context_.map;
  const std::uint32_t replica = map.first_of_pool(pool) + choose(pool, assignment.request);
  ++loads_[rows_[assignment.request].replica = replica];
  context_.send(map.router(), map.leader_of(replica),
                tag_of(pool == 0 ? Cargo::prompt : Cargo::handover, assignment.request),
                bytes_of_tokens(assignment.size.input), Signal::assignment_is_coming, assignment, delay);
}

// Only the last token's message is simulated. Every other is taken to be as long on its way.
void RequestRouter::on_answer(const Answer& answer) {
  RequestRow& row = rows_[answer.request];
  --loads_[row.replica];
  if (context_.map.pool_of(row.replica).duty == Duty::prefill && row.size.output > 1)
    return assign(1, {answer.request, row.size, row.replica, answer.group}, {});
  row.latency = context_.now() - row.arrival;
  row.first_token = row.latency - answer.decoding;
  end_request(row, Outcome::served);
}

void RequestRouter::add_account(std::uint32_t request, const Account& account) {
  Account& sum = rows_[request].account;
  sum = {sum.cached_tokens + account.cached_tokens, sum.preemptions + account.preemptions,
         sum.queued + account.queued, sum.transferring + account.transferring};
}

void RequestRouter::end_request(RequestRow& row, Outcome outcome) {
  row.outcome = outcome;
  ++ended_;
  // A refusal takes time too, so that a client cannot ask without end.
  if (load_.clients > 0)
    expect_request(load_.think_time +
                   (outcome == Outcome::served ? Duration() : context_.setup.message_latency));
  end_job_if_done();
}

void RequestRouter::end_job_if_done() {
  if (ended_ < expected_) return;
  for (std::uint32_t replica = 0; replica < context_.map.size(); ++replica) {
    const Members gpus = context_.map.gpus_of(replica);
    for (std::uint32_t gpu = 0; gpu < gpus.count; ++gpu)
      context_.post(gpus[gpu], context_.setup.message_latency, Signal::job_has_ended, Number());
  }
}

void RequestRouter::transfer(StateArchive& archive) {
  archive.field("rows", rows_).field("expected", expected_).field("ended", ended_);
  archive.field("loads", loads_).field("turns", turns_);
  archive.list("guessed_caches", guessed_caches_.size(),
               [&](std::size_t replica) { guessed_caches_.at(replica).transfer(archive); });
}

}  // namespace orrery::serving
