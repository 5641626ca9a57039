#include "workload/serving/capacity.h"

#include <absl/container/flat_hash_set.h>

#include <algorithm>

#include "workload/serving/stage_costs.h"

namespace orrery::serving {
namespace {

/// A pool in which each iteration of an attention group does the work of some *share* of a mean request.
class SteadyPool {
 public:
  SteadyPool(const Setup& setup, const Pool& pool, const MeanRequest& mean, double compute_scale)
      : pool_(pool),
        compute_scale_(compute_scale),
        mean_(mean),
        prompt_tokens_(pool.duty == Duty::decode ? 0 : mean.new_input),
        decodes_(pool.duty == Duty::prefill ? 0 : std::max(mean.output - 1, 1e-3)),
        stages_(costs_of_stages(setup, setup.software, pool)) {}

  [[nodiscard]] double least_share() const { return std::min(1 / iterations_of_request(), most_share()); }
  [[nodiscard]] double most_share() const {
    const double own_context = std::max(mean_.context - (mean_.input - mean_.new_input), 1.0);
    const double running =
        std::min<double>(pool_.batch_requests, std::max(pool_.cache_tokens / own_context, 1.0));
    const double tokens = pool_.chunks_prompts ? pool_.batch_tokens : pool_.batch_tokens + prompt_tokens_;
    return std::min(tokens / (prompt_tokens_ + decodes_),
                    std::max(running / pool_.stages, 1.0) / iterations_of_request());
  }
  [[nodiscard]] Tokens tokens(double share) const {
    const auto own = static_cast<std::uint32_t>(std::max(share * (prompt_tokens_ + decodes_), 1.0));
    return {own, own * pool_.groups};
  }
  /// Between two iterations of a replica. Prompts come whole, so with a small share only some have one.
  [[nodiscard]] double seconds(double share) const {
    const double chunk =
        std::max(share * prompt_tokens_, std::min<double>(prompt_tokens_, pool_.batch_tokens));
    const double with_prompts = chunk > 0 ? share * prompt_tokens_ / chunk : 0;
    return with_prompts * seconds_of(chunk, share * decodes_) +
           (1 - with_prompts) * seconds_of(0, share * decodes_);
  }
  /// What a request waits for each further token. With `least_share` it has the replica to itself, and so
  /// waits for no prompt.
  [[nodiscard]] double token_seconds(double share) const {
    if (pool_.duty == Duty::prefill || mean_.output <= 1) return 0;
    return pool_.stages * (share > least_share() ? seconds(share) : seconds_of(0, 1));
  }
  /// For one prompt in an idle replica.
  [[nodiscard]] double prompt_seconds() const {
    const double chunks = std::ceil(prompt_tokens_ / pool_.batch_tokens);
    return chunks > 0 ? (chunks + pool_.stages - 1) * seconds_of(prompt_tokens_ / chunks, 0) : 0;
  }
  [[nodiscard]] double requests_per_second(double share) const {
    return share * pool_.groups * pool_.replicas / seconds(share);
  }
  /// Those in the pool at a time.
  [[nodiscard]] double requests_inside(double share) const {
    return share * iterations_of_request() * pool_.stages * pool_.groups * pool_.replicas;
  }
  /// The least share with which `measure` reaches `wanted`, within the pool's limits.
  [[nodiscard]] double share_for(double (SteadyPool::*measure)(double) const, double wanted) const {
    double share = least_share();
    while (share < most_share() && (this->*measure)(share) < wanted) share *= 1.1;
    return std::min(share, most_share());
  }

 private:
  [[nodiscard]] double iterations_of_request() const {
    return std::max(decodes_ + (prompt_tokens_ > 0 ? 1 : 0), 1.0);
  }
  [[nodiscard]] double seconds_of(double chunk, double decodes) const {
    const BatchShape batch{chunk / mean_.new_input, chunk, chunk * (mean_.input - mean_.new_input / 2),
                           decodes, decodes * mean_.context};
    const std::uint32_t all_tokens = batch.tokens_run() * pool_.groups;
    double ns = 0;
    for (const StageCosts& stage : stages_)
      ns = std::max(ns, stage.unloaded_ns(batch, all_tokens) +
                            (compute_scale_ - 1) * stage.compute_ns(batch, all_tokens));
    return ns / 1e9;
  }

  const Pool& pool_;
  double compute_scale_;
  MeanRequest mean_;
  /// Of one request.
  double prompt_tokens_;
  double decodes_;
  std::vector<StageCosts> stages_;
};

/// The requests of the trace that come within the load's limits, and the seconds that they take to.
std::pair<double, double> span_of_trace(const RequestLoad& load) {
  const auto first = load.trace.entries.begin();
  const auto end = std::partition_point(first + 1, first + load.count, [&](const RequestTrace::Entry& entry) {
    return entry.arrival.ns() / load.speed_up < load.duration.ns();
  });
  return {end - first, (end - 1)->arrival.ns() / load.speed_up / 1e9};
}

}  // namespace

MeanRequest mean_request(const Setup& setup) {
  constexpr std::uint32_t sample = 4096;
  const RequestLoad& load = setup.requests;
  const std::uint32_t count = load.is_traced() ? load.count : sample;
  absl::flat_hash_set<std::uint64_t> seen;
  MeanRequest sum;
  for (std::uint32_t request = 0; request < count; ++request) {
    const RequestSize size = load.size_of(request, 0);
    // Those that are refused take no work.
    if (setup.pool_too_small_for(size) != nullptr) continue;
    const PromptBlocks blocks = load.blocks_of(request, size.input, 0);
    double cached = 0;
    for (std::uint32_t block = 0; block < blocks.count; ++block)
      cached += seen.insert(blocks[block]).second ? 0 : setup.block_tokens();
    sum = {sum.input + size.input, sum.output + size.output, sum.new_input + size.input - cached,
           sum.context + (size.input + size.output / 2.0) * size.output};
  }
  return {std::max(sum.input / count, 1.0), std::max(sum.output / count, 1.0),
          std::max(sum.new_input / count, 1.0), sum.context / std::max(sum.output, 1.0)};
}

SteadyLimit steady_limit(const Setup& setup, const Pool& pool, const MeanRequest& mean,
                         double first_token_seconds, double token_seconds) {
  constexpr double step = 1.02;
  const SteadyPool steady(setup, pool, mean, 1);
  SteadyLimit limit;
  if (steady.prompt_seconds() > first_token_seconds) return limit;
  for (double share = steady.least_share(); share < steady.most_share() * step; share *= step) {
    const double taken = std::min(share, steady.most_share());
    if (steady.token_seconds(taken) > token_seconds) break;
    if (const double rate = steady.requests_per_second(taken); rate > limit.requests_per_second)
      limit = {rate, steady.requests_inside(taken) / rate};
  }
  return limit;
}

double quickest_token_seconds(const Setup& setup, const Pool& pool, const MeanRequest& mean) {
  const SteadyPool steady(setup, pool, mean, 1);
  return steady.token_seconds(steady.least_share());
}

Outlook outlook_of(const Setup& setup, double compute_scale) {
  const RequestLoad& load = setup.requests;
  const MeanRequest mean = mean_request(setup);
  Outlook outlook{{static_cast<std::uint32_t>(mean.input), static_cast<std::uint32_t>(mean.output)}};
  std::vector<SteadyPool> pools;
  for (const Pool& pool : setup.pools) {
    const SteadyPool& steady = pools.emplace_back(setup, pool, mean, compute_scale);
    const double capacity = steady.requests_per_second(steady.most_share());
    if (capacity >= outlook.capacity) continue;
    outlook.capacity = capacity;
    outlook.bottleneck = &pool;
    outlook.requests_at_a_time = steady.requests_inside(steady.most_share());
  }

  double wanted = outlook.offered = load.per_second;
  if (load.clients > 0) {
    const double rate =
        pools.back().requests_per_second(pools.back().share_for(&SteadyPool::requests_inside, load.clients));
    wanted = std::min(load.clients / (load.clients / rate + load.think_time.ns() / 1e9), outlook.capacity);
  }
  outlook.requests = std::min<double>(load.count, wanted * load.duration.ns() / 1e9);
  if (load.clients == 0 && load.per_second == 0) {
    const auto [requests, seconds] = span_of_trace(load);
    outlook.requests = requests;
    wanted = outlook.offered = requests / std::max(seconds, 1e-3);
  }
  const double rate = std::min(wanted, outlook.capacity);
  outlook.seconds = outlook.requests / rate;
  for (std::size_t pool = 0; pool < pools.size(); ++pool) {
    const double share = pools[pool].share_for(&SteadyPool::requests_per_second, rate);
    outlook.pools.push_back({outlook.requests / share / setup.pools[pool].groups / setup.pools[pool].replicas,
                             pools[pool].tokens(share)});
  }
  return outlook;
}

}  // namespace orrery::serving
