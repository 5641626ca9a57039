#include "calibration/planning/serving_planner.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>

#include "calibration/planning/rate_search.h"
#include "calibration/planning/serving_space.h"
#include "support/divisors.h"
#include "support/text/overlay.h"
#include "support/text/text.h"
#include "workload/serving/capacity.h"
#include "workload/serving/gpu_memory.h"
#include "workload/serving/serving_work.h"

namespace orrery::planning {
namespace {

/// The steady state of a mean request is no strict bound, so its rates and times get this much room.
constexpr double ceiling_margin = 1.25;

/// In a run of fewer, a queue has no time to form.
constexpr std::uint32_t fewest_requests = 2000;
/// Stands for a cache that the layout leaves to the memory.
constexpr std::uint32_t unlimited_cache = 1U << 30;

void add_pool_cells(const serving::Pool& pool, std::map<std::string, std::string>& cells) {
  const std::string prefix = pool.duty == serving::Duty::prefill ? "prefill." : "";
  for (const auto& [column, number] : {std::pair("replicas", pool.replicas),
                                       {"tensor-parallel", pool.tensor},
                                       {"attention-data-parallel", pool.groups},
                                       {"expert-parallel", pool.expert},
                                       {"pipeline-parallel", pool.stages},
                                       {"max-tokens", pool.batch_tokens}})
    cells[prefix + column] = std::to_string(number);
}

std::string six_digits(double number) { return fmt::format("{:.6g}", number); }

class ServingPlanner final : public Planner {
 public:
  explicit ServingPlanner(const Question& question) : question_(question) {
    const Value keys = question.keys_with({});
    for (const char* key : {"clients", "think-time", "speed-up", "duration"}) {
      if (find_path(keys, std::string("requests.") + key) != nullptr) closed_loop_keys_.push_back(key);
    }
    subject_ = setup_of({});
    if (const Value* rate = find_path(keys, "requests.rate")) wanted_rate_ = serving::read_per_second(*rate);
    if (!subject_.objectives.exist())
      throw InputError(
          keys.place(),
          "there are no objectives to meet; give --first-token or --each-token, or the job's 'objectives'");
    mean_ = serving::mean_request(subject_);
  }

  [[nodiscard]] std::string subject() const override {
    return fmt::format("{} on {} {}, with prompts of {:.0f} tokens and answers of {:.0f}",
                       subject_.model.name, question_.outline.npus, subject_.gpu.name, mean_.input,
                       mean_.output);
  }

  [[nodiscard]] std::vector<Candidate> candidates() const override {
    return serving_layouts(question_, [this](const Candidate& keys) { return setup_of(keys); });
  }

  [[nodiscard]] std::vector<std::string> layout_columns() const override {
    std::vector<std::string> columns;
    for (const std::string prefix : {"", "prefill."}) {
      columns.insert(columns.end(), {prefix + "replicas", prefix + "tensor-parallel"});
      if (subject_.model.has_experts())
        columns.insert(columns.end(), {prefix + "attention-data-parallel", prefix + "expert-parallel"});
      columns.insert(columns.end(), {prefix + "pipeline-parallel", prefix + "max-tokens"});
    }
    return columns;
  }

  [[nodiscard]] std::vector<std::string> figure_columns() const override {
    return {"goodput_per_gpu",
            "estimate_per_gpu",
            "ceiling_per_gpu",
            "gpus",
            "rate",
            "good_share",
            "output_tokens_per_second_per_gpu",
            "ttft_p90_ms",
            "tpot_p90_ms"};
  }

  [[nodiscard]] std::string caveat() const override {
    if (!subject_.requests.is_traced() || subject_.requests.count >= fewest_requests) return {};
    return fmt::format(
        "{}: has only {}, too few for queues to form, so the goodput comes out too high; give {} or more",
        subject_.requests.trace.path, counted(subject_.requests.count, "request"), fewest_requests);
  }

  [[nodiscard]] std::string sizing(const Finding& best) const override {
    if (wanted_rate_ == 0) return {};
    const double gpus = parse_number(best.cells.at("gpus")).value_or(1);
    return fmt::format("{:g} a second need about {:.0f} GPUs in such replicas", wanted_rate_,
                       std::ceil(gpus * wanted_rate_ / parse_number(best.cells.at("rate")).value_or(1)));
  }

  // An estimate has fewer replicas to even out the load, and no switches that reduce.
  [[nodiscard]] double doubt_of_estimates() const override { return 0.2; }

 private:
  /// An open loop in place of the scenario's load. The first quarter of the requests fills the replicas.
  [[nodiscard]] Candidate loaded(Candidate candidate, double rate, std::uint32_t count) const {
    for (const char* key : closed_loop_keys_)
      candidate = candidate.with(std::string("requests.") + key, "null");
    return candidate.with("requests.rate", six_digits(rate) + "/s")
        .with("requests.count", std::to_string(count))
        .with("requests.warm-up", std::to_string(count / 4));
  }

  /// With a cache as large as any request, so that it is read whether it fits or not.
  [[nodiscard]] serving::Setup setup_of(const Candidate& candidate) const {
    serving::Setup setup;
    const Candidate roomy = Candidate().with("cache-tokens", std::to_string(unlimited_cache));
    setup.keys(question_.outline).read(question_.keys_with(loaded(roomy.with(candidate), 1, 1)));
    if (setup.requests.is_traced())
      setup.requests.count = static_cast<std::uint32_t>(setup.requests.trace.entries.size());
    return setup;
  }

  /// As `setup_of`, with the caches that fit.
  [[nodiscard]] serving::Setup fitted_setup_of(const Candidate& candidate) const {
    serving::Setup setup = setup_of(candidate);
    for (serving::Pool& pool : setup.pools) {
      if (pool.cache_tokens > unlimited_cache / 2) pool.cache_tokens = tokens_that_fit(setup, pool);
    }
    return setup;
  }

  [[nodiscard]] serving::SteadyLimit ceiling_of(const serving::Setup& setup) const {
    serving::SteadyLimit least{INFINITY, 0};
    for (const serving::Pool& pool : setup.pools) {
      const serving::SteadyLimit limit = steady_limit(
          setup, pool, mean_, INFINITY, ceiling_margin * longest_token_seconds(setup, mean_.output));
      least = {std::min(least.requests_per_second, ceiling_margin * limit.requests_per_second),
               least.seconds_inside + limit.seconds_inside};
    }
    return least;
  }

  Finding survey(const Candidate& candidate) override {
    serving::Setup setup = fitted_setup_of(candidate);
    Finding finding{.identity = identity_of(setup.keys(question_.outline))};
    for (const serving::Pool& pool : setup.pools) add_pool_cells(pool, finding.cells);
    finding.cells["gpus"] = std::to_string(setup.gpus_in_use());
    if (const serving::Pool* pool = setup.pool_too_small_for(
            {static_cast<std::uint32_t>(mean_.input), static_cast<std::uint32_t>(mean_.output)})) {
      finding.verdict = Finding::Verdict::does_not_fit;
      finding.cost = weight_bytes(setup, *pool);
      finding.remark = fmt::format(
          "needs {} of a GPU's {} for the weights, which leaves too little cache for a mean request",
          format_bytes(static_cast<Bytes>(finding.cost)), format_bytes(setup.gpu.memory));
      return finding;
    }
    const double ceiling = ceiling_of(setup).requests_per_second / setup.gpus_in_use();
    finding.cells["ceiling_per_gpu"] = six_digits(ceiling);
    finding.cost = 1 / ceiling;
    if (ceiling > 0) return finding;
    finding.verdict = Finding::Verdict::misses_objectives;
    finding.cost = 0;
    for (const serving::Pool& pool : setup.pools)
      finding.cost = std::max(finding.cost, serving::quickest_token_seconds(setup, pool, mean_));
    finding.remark = fmt::format("takes {} for each token, even for one request at a time",
                                 format_nanoseconds(finding.cost * 1e9));
    finding.cost /= longest_token_seconds(setup, mean_.output);
    return finding;
  }

  /// The same replicas in the same ratio, but as few as still share their load as many would.
  [[nodiscard]] Candidate in_small(Candidate candidate) const {
    constexpr std::uint32_t fewest_gpus = 32;
    const serving::Setup setup = setup_of(candidate);
    const std::uint32_t common = std::gcd(setup.pools.front().replicas, setup.pools.back().replicas);
    const std::uint32_t most = std::min(setup.gpus_in_use() / fewest_gpus,
                                        setup.pools.back().replicas / (setup.is_disaggregated() ? 1 : 2));
    const std::uint32_t cut =
        setup.is_disaggregated() ? divisors_of(common, std::max(most, 1U)).back() : std::max(most, 1U);
    for (const serving::Pool& pool : setup.pools) {
      const std::string prefix = setup.is_disaggregated() ? std::string(name_of(pool.duty)) + "." : "";
      candidate = candidate.with(prefix + "replicas", std::to_string(pool.replicas / cut));
    }
    return candidate;
  }

  /// Enough requests for several to pass through each place in turn, and for a finalist twice as many.
  [[nodiscard]] Candidate load_for(const serving::Setup& setup, double rate, Look look) const {
    constexpr double turns = 6;
    const double fewest = (look == Look::simulation ? 2 : 1) * fewest_requests;
    const double most = setup.requests.is_traced() ? setup.requests.count : 1e7;
    const double count = std::min(std::max(fewest, turns * rate * ceiling_of(setup).seconds_inside), most);
    return loaded({}, rate, static_cast<std::uint32_t>(count));
  }

  [[nodiscard]] LoadedRun search_rate(const Candidate& candidate, double start_per_gpu, Look look) const {
    const serving::Setup setup = fitted_setup_of(candidate);
    const auto run_at = [&](double rate) {
      const Candidate keys = candidate.with(load_for(setup, rate, look));
      if (look == Look::simulation)
        return LoadedRun::of(question_.configuration_with(keys), question_.job, rate);
      Configuration alone = question_.configuration_with(keys, "analytical");
      alone.jobs = {alone.jobs[question_.job]};
      alone.mice = {};
      serving::ServingWork::of(alone.jobs[0])->shortcut = serving::Shortcut();
      return LoadedRun::of(alone, 0, rate);
    };
    return RateSearch{run_at, question_.attainment, ceiling_of(setup).requests_per_second}.from(
        start_per_gpu * setup.gpus_in_use(), look == Look::simulation ? 1.03 : 1.25);
  }

  /// Nothing if it kept up.
  [[nodiscard]] std::optional<Finding> shortfall_of(const LoadedRun& run) const {
    if (run.keeps_up(question_.attainment)) return std::nullopt;
    if (run.summary.good_share >= question_.attainment)
      return Finding{Finding::Verdict::misses_objectives, 1,
                     "has a queue that grows even under a light load"};
    const ServingSummary& summary = run.summary;
    const serving::Objectives& objectives = subject_.objectives;
    const auto ns = [](const Percentiles& times) { return static_cast<double>(times.p90); };
    const double distance =
        std::max({ns(summary.first_token) / objectives.first_token.ns(),
                  ns(summary.token) / objectives.token.ns(), ns(summary.latency) / objectives.latency.ns()});
    return Finding{
        Finding::Verdict::misses_objectives, distance,
        fmt::format("meets them for {:.0f}% of the requests under a light load, with {} to the first token, "
                    "{} for each and {} to the last at p90",
                    100 * summary.good_share, format_nanoseconds(ns(summary.first_token)),
                    format_nanoseconds(ns(summary.token)), format_nanoseconds(ns(summary.latency)))};
  }

  Finding estimate(const Candidate& candidate, const Finding& surveyed) override {
    constexpr double likely_share_of_ceiling = 0.6;
    const LoadedRun run =
        search_rate(in_small(candidate), likely_share_of_ceiling / surveyed.cost, Look::estimate);
    if (const std::optional<Finding> shortfall = shortfall_of(run)) return *shortfall;
    const double cost = std::max(run.summary.gpus / run.summary.good_per_second, surveyed.cost);
    return {.cost = cost,
            .cells = {{"estimate_per_gpu", six_digits(1 / cost)}},
            .load = Candidate().with("rate for each GPU", six_digits(run.rate / run.summary.gpus))};
  }

  Finding simulate(const Candidate& candidate, const Finding& estimated) override {
    const double start = parse_number(estimated.load.value_of("rate for each GPU")).value_or(1);
    const LoadedRun run = search_rate(candidate, start, Look::simulation);
    if (const std::optional<Finding> shortfall = shortfall_of(run)) return *shortfall;
    const ServingSummary& summary = run.summary;
    const auto ms = [](const Percentiles& times) { return six_digits(static_cast<double>(times.p90) / 1e6); };
    return {
        .cost = summary.gpus / summary.good_per_second,
        .cells = {{"gpus", std::to_string(summary.gpus)},
                  {"goodput_per_gpu", six_digits(summary.good_per_second / summary.gpus)},
                  {"rate", six_digits(run.rate)},
                  {"good_share", fmt::format("{:.4f}", summary.good_share)},
                  {"output_tokens_per_second_per_gpu", six_digits(summary.output_tokens_per_second_per_gpu)},
                  {"ttft_p90_ms", ms(summary.first_token)},
                  {"tpot_p90_ms", ms(summary.token)}},
        .load = load_for(fitted_setup_of(candidate), run.rate, Look::simulation)};
  }

  const Question& question_;
  /// Those of the job's `requests` that an open loop of a fixed count has no use for.
  std::vector<const char*> closed_loop_keys_;
  /// Its layout means nothing.
  serving::Setup subject_;
  serving::MeanRequest mean_;
  /// 0 if the question names none.
  double wanted_rate_ = 0;
};

}  // namespace

std::unique_ptr<Planner> make_serving_planner(const Question& question) {
  return std::make_unique<ServingPlanner>(question);
}

}  // namespace orrery::planning
