#include "calibration/serving/recorded_run.h"

#include <algorithm>
#include <array>
#include <bit>
#include <map>
#include <tuple>

#include "calibration/simulate_alone.h"
#include "simulation/results/serving_report.h"
#include "workload/serving/serving_job.h"
#include "workload/serving/serving_work.h"

namespace orrery {
namespace {

using serving::Iteration;

/// Of iterations whose prompt tokens, and whose decodes, are within a factor of two or four of each other.
class IterationSum {
 public:
  using Key = std::tuple<std::size_t, unsigned, unsigned>;

  static Key key_of(const Iteration& one) {
    const auto doublings = [](double count) { return std::bit_width(static_cast<unsigned>(count)); };
    return {one.pool, doublings(one.batch.prompt_tokens), (doublings(one.batch.decodes) + 1) / 2};
  }

  void add(const Iteration& one) {
    const double weight = one.decoding + one.waiting;
    for (const auto member : members) sum_.batch.*member += weight * one.batch.*member;
    all_tokens_ += weight * one.all_tokens;
    sum_.pool = one.pool;
    sum_.decoding += one.decoding;
    sum_.waiting += one.waiting;
    sum_.first_tokens += one.first_tokens;
  }

  [[nodiscard]] Iteration typical() const {
    Iteration mean = sum_;
    const double weight = std::max(sum_.decoding + sum_.waiting, 1.0);
    for (const auto member : members) mean.batch.*member /= weight;
    mean.all_tokens = static_cast<std::uint32_t>(std::max(all_tokens_ / weight + 0.5, 1.0));
    return mean;
  }

 private:
  using Shape = serving::BatchShape;
  static constexpr std::array members = {&Shape::prompts, &Shape::prompt_tokens, &Shape::prompt_keys,
                                         &Shape::decodes, &Shape::decode_keys};

  Iteration sum_ = {};
  double all_tokens_ = 0;
};

/// The time to the first token if the prefill replicas are the bottleneck. By Little's law, a client's cycle
/// is then the time that they take for one prompt of each client, and it waits for all of that but its
/// answer.
double saturated_ms(const serving::Setup& setup, const serving::Software& software, double token_ms) {
  if (!setup.is_disaggregated()) return 0;
  const serving::RequestLoad& load = setup.requests;
  const serving::Pool& pool = setup.pools[0];
  const double input = load.input.middle();
  const double prompts = pool.batch_tokens / input;
  double ns = 0;
  for (const serving::StageCosts& stage : costs_of_stages(setup, software, pool))
    ns = std::max(ns, stage.unloaded_ns({prompts, prompts * input, prompts * input * input / 2},
                                        pool.batch_tokens * pool.groups));
  return load.clients * ns / 1e6 / (prompts * pool.groups * pool.replicas) - load.output.middle() * token_ms;
}

double first_round_excess_ns(const std::deque<serving::RequestRow>& rows, std::size_t clients) {
  const auto mean_ns = [&](std::size_t first, std::size_t end) {
    double sum = 0;
    for (std::size_t row = first; row < end; ++row) sum += rows[row].first_token.ns();
    return sum / static_cast<double>(end - first);
  };
  return rows.size() > clients ? mean_ns(0, clients) - mean_ns(clients, rows.size()) : 0;
}

}  // namespace

RecordedRun::RecordedRun(const Configuration& configuration, const serving::Software& software,
                         bool has_own_count)
    : rounds_(software.rounds) {
  serving::ServingWork& work = *serving::ServingWork::of(configuration.jobs[0]);
  std::map<IterationSum::Key, IterationSum> sums;
  work.setup.software = software;
  if (!has_own_count) work.setup.requests.give_each_client(software.rounds);
  work.shortcut = {[&](const Iteration& one) { sums[IterationSum::key_of(one)].add(one); }};
  const std::unique_ptr<Model> model = simulate_alone(configuration);
  const ServingSummary summary = summary_of_serving(*model, 0);
  work.shortcut->observer = {};
  for (const auto& [key, sum] : sums) typical_.push_back(sum.typical());
  requests_ = static_cast<double>(summary.served);
  if (!has_own_count) {
    const auto& job = dynamic_cast<const serving::ServingJob&>(*model->jobs()[0]);
    first_round_ = first_round_excess_ns(job.router()->rows(), work.setup.requests.clients) /
                   static_cast<double>(summary.first_token.mean);
  }
  const ServingTimes simulated{static_cast<double>(summary.first_token.mean) / 1e6,
                               static_cast<double>(summary.token.mean) / 1e6};
  const ServingTimes priced = priced_anew(work.setup, software);
  scale_ = {simulated.first_token_ms / priced.first_token_ms,
            priced.token_ms > 0 ? simulated.token_ms / priced.token_ms : 0};
  // If this run is near that bottleneck, the formula is shifted to agree with it.
  const double saturated = saturated_ms(work.setup, software, simulated.token_ms);
  saturation_ms_ = 2 * saturated > simulated.first_token_ms ? simulated.first_token_ms - saturated : 0;
}

ServingTimes RecordedRun::times_under(const serving::Setup& setup, const serving::Software& software) const {
  const ServingTimes priced = priced_anew(setup, software);
  const double token_ms = scale_.token_ms * priced.token_ms;
  const double first_token_ms = std::max(scale_.first_token_ms * priced.first_token_ms,
                                         saturated_ms(setup, software, token_ms) + saturation_ms_);
  return {first_token_ms * (1 + first_round_ * (1 / software.rounds - 1 / rounds_)), token_ms};
}

ServingTimes RecordedRun::priced_anew(const serving::Setup& setup, const serving::Software& software) const {
  double first_token_ns = 0;
  double token_ns = 0;
  double tokens = 0;
  for (std::size_t pool = 0; pool < setup.pools.size(); ++pool) {
    const std::vector<serving::StageCosts> stages = costs_of_stages(setup, software, setup.pools[pool]);
    for (const Iteration& one : typical_) {
      if (one.pool != pool) continue;
      double ns = 0;
      for (const serving::StageCosts& stage : stages) ns += stage.unloaded_ns(one.batch, one.all_tokens);
      first_token_ns +=
          ns * (one.waiting / static_cast<double>(stages.size()) + one.first_tokens * software.response_lag);
      token_ns += ns * one.decoding;
      tokens += one.decoding;
    }
  }
  const serving::RequestLoad& load = setup.requests;
  first_token_ns =
      first_token_ns / requests_ + front_end_ns(setup, software, load.input.middle(), load.clients - 1);
  return {first_token_ns / 1e6, token_ns / std::max(tokens, 1.0) / 1e6};
}

}  // namespace orrery
