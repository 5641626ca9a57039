#include "simulation/results/serving_report.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <map>

#include "engine/sync/broadcast.h"
#include "simulation/results/spread.h"
#include "workload/serving/serving_job.h"

namespace orrery {
namespace {

using serving::Outcome;
using serving::RequestRow;
using serving::ServingJob;

const ServingJob* serving_job(const Model& model, std::size_t job) {
  return dynamic_cast<const ServingJob*>(model.jobs()[job].get());
}

double share_of(double part, double whole) { return whole > 0 ? part / whole : 0; }

Percentiles percentiles_of(std::vector<std::int64_t> samples) {
  const Spread spread = spread_of(std::move(samples));
  return {spread.mean, spread.p50, spread.p90, spread.p99};
}

bool meets(const RequestRow& row, const serving::Objectives& objectives) {
  return row.first_token <= objectives.first_token && row.per_token() <= objectives.token &&
         row.latency <= objectives.latency;
}

/// Whether it counts towards the rates; see `choose_window`.
bool ends_within(const RequestRow& row, const std::pair<Instant, Instant>& window) {
  const Instant end = row.arrival + row.latency;
  return row.outcome == Outcome::served && end > window.first && end <= window.second;
}

/// Rates are taken while the replicas are full: after the warm-up, once most of the first requests could have
/// ended, and until the last arrival. A run that is too short for that is taken whole.
std::pair<Instant, Instant> choose_window(const std::deque<RequestRow>& rows, const ServingSummary& summary) {
  const Duration latency = Duration::from_ns(summary.latency.p90);
  std::pair window(std::max(rows[summary.warm_up].arrival, rows.front().arrival + latency),
                   rows.back().arrival);
  if (window.first + latency < window.second) return window;
  window.first = rows[summary.warm_up].arrival;
  for (const RequestRow& row : rows) window.second = std::max(window.second, row.arrival + row.latency);
  return window;
}

void summarise_rates(const serving::Setup& setup, const std::deque<RequestRow>& rows,
                     ServingSummary& summary) {
  const std::pair<Instant, Instant> window = choose_window(rows, summary);
  double requests = 0;
  double input = 0;
  double output = 0;
  double good = 0;
  for (const RequestRow& row : rows) {
    if (!ends_within(row, window)) continue;
    ++requests;
    input += row.size.input;
    output += row.size.output;
    good += meets(row, setup.objectives) ? 1 : 0;
  }
  const double seconds = (window.second - window.first).ns() / 1e9;
  summary.rates_from_ns = window.first.whole_ns();
  summary.rates_until_ns = window.second.whole_ns();
  summary.requests_per_second = share_of(requests, seconds);
  summary.output_tokens_per_second_per_gpu = share_of(output, seconds * summary.gpus);
  summary.tokens_per_second_per_gpu = share_of(input + output, seconds * summary.gpus);
  summary.good_per_second = share_of(good, seconds);
}

void summarise_requests(const serving::Setup& setup, const std::deque<RequestRow>& rows,
                        ServingSummary& summary) {
  if (std::ssize(rows) == summary.warm_up) return;
  std::array<std::vector<std::int64_t>, 3> times;
  auto& [first_tokens, tokens, latencies] = times;
  double input = 0;
  double cached = 0;
  double good = 0;
  for (std::size_t request = summary.warm_up; request < rows.size(); ++request) {
    const RequestRow& row = rows[request];
    summary.refused += row.outcome == Outcome::too_long || row.outcome == Outcome::turned_away ? 1 : 0;
    summary.under_way += row.outcome == Outcome::under_way ? 1 : 0;
    if (row.outcome != Outcome::served) continue;
    first_tokens.push_back(row.first_token.whole_ns());
    if (row.size.output > 1) tokens.push_back(row.per_token().whole_ns());
    latencies.push_back(row.latency.whole_ns());
    input += row.size.input;
    cached += row.account.cached_tokens;
    good += meets(row, setup.objectives) ? 1 : 0;
    summary.preemptions += row.account.preemptions;
  }
  summary.served = std::ssize(latencies);
  summary.first_token = percentiles_of(std::move(first_tokens));
  summary.token = percentiles_of(std::move(tokens));
  summary.latency = percentiles_of(std::move(latencies));
  summary.tokens_per_second_per_user = share_of(1e9, static_cast<double>(summary.token.mean));
  summary.good_share = share_of(good, static_cast<double>(summary.served + summary.refused));
  summary.cached_share = share_of(cached, input);
  summarise_rates(setup, rows, summary);
}

/// A replica's figures over its job's time.
struct ReplicaUse {
  serving::ReplicaFigures figures;
  double ns = 0;
  double mean_cache = 0;
  double peak_cache = 0;

  void serialize(auto& archive, unsigned /*version*/) {
    archive_fields(archive, figures, ns, mean_cache, peak_cache);
  }
};

/// Of those that this rank leads.
std::map<std::uint32_t, ReplicaUse> uses_of_replicas(const Model& model, std::size_t job) {
  const serving::ReplicaMap& map = serving_job(model, job)->map();
  std::map<std::uint32_t, ReplicaUse> uses;
  for (const serving::Replica* replica : serving_job(model, job)->replicas()) {
    const serving::Pool& pool = map.pool_of(replica->number());
    const Instant end = model.finish_time(map.leader_of(replica->number()));
    const serving::ReplicaFigures figures = replica->figures_until(end);
    const double ns = (end - model.configuration().jobs[job].start).ns();
    const double pages =
        static_cast<double>(pool.cache_tokens) / serving_job(model, job)->setup().page_tokens;
    uses[replica->number()] = {figures, ns, share_of(figures.page_ns, ns * pages * pool.groups),
                               figures.most_pages / pages};
  }
  return uses;
}

std::vector<Column> with_percentiles(std::vector<Column> columns) {
  for (const char* time : {"ttft", "tpot", "latency"}) {
    for (const char* figure : {"mean", "p50", "p90", "p99"})
      columns.push_back({std::string(time) + "_" + figure + "_ns", "ns"});
  }
  return columns;
}

void write_serving_table(const std::vector<ServingSummary>& summaries, bool is_root, TableSink& results) {
  results.begin(
      {"serving",
       with_percentiles({{"job", "row of jobs"},
                         Column::text("model", [&](std::int64_t row) { return summaries[row].model; }),
                         Column::text("gpu", [&](std::int64_t row) { return summaries[row].gpu; }),
                         {"gpus", "NPUs"},
                         {"warm_up", "requests"},
                         {"served", "requests"},
                         {"refused", "requests"},
                         {"preemptions", "times"},
                         {"rates_from_ns", "ns"},
                         {"rates_until_ns", "ns"},
                         Column::real("requests_per_second", "requests/s"),
                         Column::real("output_tokens_per_second_per_gpu", "tokens/s"),
                         Column::real("tokens_per_second_per_gpu", "tokens/s"),
                         Column::real("tokens_per_second_per_user", "tokens/s"),
                         Column::real("goodput", "requests/s"),
                         Column::real("goodput_per_gpu", "requests/s"),
                         Column::real("good_share", "share"),
                         Column::real("cache_mean", "share"),
                         Column::real("cache_peak", "share"),
                         Column::real("cached_share", "share")})});
  for (std::int64_t row = 0; row < std::ssize(summaries) && is_root; ++row) {
    const ServingSummary& one = summaries[row];
    results.add(row, {static_cast<std::int64_t>(one.job),
                      row,
                      row,
                      one.gpus,
                      one.warm_up,
                      one.served,
                      one.refused,
                      one.preemptions,
                      one.rates_from_ns,
                      one.rates_until_ns,
                      bits_of(one.requests_per_second),
                      bits_of(one.output_tokens_per_second_per_gpu),
                      bits_of(one.tokens_per_second_per_gpu),
                      bits_of(one.tokens_per_second_per_user),
                      bits_of(one.good_per_second),
                      bits_of(one.good_per_second / one.gpus),
                      bits_of(one.good_share),
                      bits_of(one.mean_cache),
                      bits_of(one.peak_cache),
                      bits_of(one.cached_share),
                      one.first_token.mean,
                      one.first_token.p50,
                      one.first_token.p90,
                      one.first_token.p99,
                      one.token.mean,
                      one.token.p50,
                      one.token.p90,
                      one.token.p99,
                      one.latency.mean,
                      one.latency.p50,
                      one.latency.p90,
                      one.latency.p99});
  }
  results.end();
}

void write_replica_table(const Model& model, const std::vector<ServingSummary>& summaries,
                         TableSink& results) {
  results.begin(
      {"replicas",
       {{"job", "row of jobs"},
        {"replica", "replicas"},
        Column::text("duty", [](std::int64_t duty) { return name_of(static_cast<serving::Duty>(duty)); }),
        {"first_npu", "NPU"},
        {"gpus", "NPUs"},
        {"requests", "requests"},
        {"iterations", "iterations"},
        {"prompt_tokens", "tokens"},
        {"decode_tokens", "tokens"},
        {"busy_ns", "ns"},
        Column::real("mean_requests", "requests"),
        {"cache_tokens", "tokens"},
        Column::real("cache_mean", "share"),
        Column::real("cache_peak", "share")}});
  for (const ServingSummary& summary : summaries) {
    const auto job = static_cast<std::int64_t>(summary.job);
    const serving::ReplicaMap& map = serving_job(model, job)->map();
    for (const auto& [replica, use] : uses_of_replicas(model, job)) {
      const serving::Pool& pool = map.pool_of(replica);
      const auto whole = [](std::uint64_t count) { return static_cast<std::int64_t>(count); };
      results.add(
          job << 32 | replica,
          {job, replica, static_cast<std::int64_t>(pool.duty), map.leader_of(replica), pool.gpus(),
           whole(use.figures.requests), whole(use.figures.iterations), whole(use.figures.prompt_tokens),
           whole(use.figures.decode_tokens), use.figures.busy.whole_ns(),
           bits_of(share_of(use.figures.request_ns, use.ns)), std::int64_t{pool.cache_tokens} * pool.groups,
           bits_of(use.mean_cache), bits_of(use.peak_cache)});
    }
  }
  results.end();
}

void write_request_table(const Model& model, const std::vector<ServingSummary>& summaries,
                         TableSink& results) {
  results.begin({"requests",
                 {{"job", "row of jobs"},
                  {"request", "requests"},
                  {"outcome", "0 under way, 1 served, 2 too long, 3 turned away"},
                  {"arrival_ns", "ns"},
                  {"input_tokens", "tokens"},
                  {"output_tokens", "tokens"},
                  {"cached_tokens", "tokens"},
                  {"prefill_replica", "replicas"},
                  {"replica", "replicas"},
                  {"preemptions", "times"},
                  {"queued_ns", "ns"},
                  {"transfer_ns", "ns"},
                  {"ttft_ns", "ns"},
                  {"tpot_ns", "ns"},
                  {"latency_ns", "ns"}}});
  for (const ServingSummary& summary : summaries) {
    const auto job = static_cast<std::int64_t>(summary.job);
    const serving::RequestRouter* router = serving_job(model, job)->router();
    for (std::int64_t request = 0; router != nullptr && request < std::ssize(router->rows()); ++request) {
      const RequestRow& row = router->rows()[request];
      results.add(
          job << 32 | request,
          {job, request, static_cast<std::int64_t>(row.outcome), row.arrival.whole_ns(), row.size.input,
           row.size.output, row.account.cached_tokens, static_cast<std::int32_t>(row.prefill_replica),
           static_cast<std::int32_t>(row.replica), row.account.preemptions, row.account.queued.whole_ns(),
           row.account.transferring.whole_ns(), row.first_token.whole_ns(), row.per_token().whole_ns(),
           row.latency.whole_ns()});
    }
  }
  results.end();
}

}  // namespace

ServingSummary summary_of_serving(const Model& model, std::size_t job) {
  const ServingJob& serving = *serving_job(model, job);
  const serving::Setup& setup = serving.setup();
  ServingSummary summary{job,
                         setup.model.name,
                         setup.gpu.name,
                         layout_text(setup),
                         setup.gpus_in_use(),
                         setup.objectives.exist()};
  summary.precisions =
      fmt::format("{} weights, {} cache", precision_names.at(static_cast<std::size_t>(setup.precision)),
                  precision_names.at(static_cast<std::size_t>(setup.cache_precision)));
  if (serving.router() != nullptr) {
    summary.warm_up = serving.router()->requests_of_warm_up();
    summarise_requests(setup, serving.router()->rows(), summary);
  }
  broadcast(model.ranks(), summary, model.ownership().rank_of(serving.map().router()));

  std::map<std::uint32_t, ReplicaUse> uses = uses_of_replicas(model, job);
  merge_everywhere(model.ranks(), uses, [](auto& all, auto more) { all.merge(more); });
  for (const auto& [replica, use] : uses) {
    const serving::Pool& pool = serving.map().pool_of(replica);
    if (pool.duty == serving::Duty::prefill) continue;
    summary.mean_cache += use.mean_cache / pool.replicas;
    summary.peak_cache = std::max(summary.peak_cache, use.peak_cache);
  }
  return summary;
}

std::vector<ServingSummary> report_servings(const Model& model, TableSink& results) {
  std::vector<ServingSummary> summaries;
  for (std::size_t job = 0; job < model.jobs().size(); ++job) {
    if (serving_job(model, job) != nullptr) summaries.push_back(summary_of_serving(model, job));
  }
  if (summaries.empty()) return summaries;
  write_serving_table(summaries, model.ranks().is_root(), results);
  write_replica_table(model, summaries, results);
  write_request_table(model, summaries, results);
  return summaries;
}

}  // namespace orrery
