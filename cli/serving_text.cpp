#include "cli/serving_text.h"

#include <fmt/core.h>

#include <algorithm>
#include <span>

#include "cli/console.h"
#include "support/text/text.h"

namespace orrery {
namespace {

std::string rate_text(double rate) {
  return rate < 1000 ? fmt::format("{:.4g}", rate) : fmt::format("{:.0f}", rate);
}

std::string percentile_line(const char* label, const Percentiles& times) {
  const auto time = [](std::int64_t ns) { return format_nanoseconds(static_cast<double>(ns)); };
  return times.mean == 0 ? ""
                         : labelled(label, fmt::format("mean {}; p50 {}; p90 {}; p99 {}", time(times.mean),
                                                       time(times.p50), time(times.p90), time(times.p99)));
}

std::string figures_of_served(const ServingSummary& one) {
  return percentile_line("  First token", one.first_token) + percentile_line("  Each token", one.token) +
         percentile_line("  Latency", one.latency) +
         labelled(
             "  Tokens/s",
             fmt::format(
                 "{} a GPU, or {} with the prompts{}", rate_text(one.output_tokens_per_second_per_gpu),
                 rate_text(one.tokens_per_second_per_gpu),
                 one.token.mean > 0 ? fmt::format("; {:.1f} a user", one.tokens_per_second_per_user) : "")) +
         (one.has_objectives
              ? labelled("  Goodput", fmt::format("{} requests/s; {:.1f}% meet the objectives",
                                                  rate_text(one.good_per_second), 100 * one.good_share))
              : "") +
         labelled(
             "  Cache",
             fmt::format("{:.1f}% in use, {:.1f}% at most{}{}", 100 * one.mean_cache, 100 * one.peak_cache,
                         one.cached_share > 0
                             ? fmt::format("; {:.1f}% of prompt tokens reused", 100 * one.cached_share)
                             : "",
                         one.preemptions > 0 ? "; " + counted(one.preemptions, "pre-emption") : ""));
}

}  // namespace

std::string serving_lines(const RunSummary& run) {
  constexpr std::size_t most_shown = 4;
  std::string text;
  for (const ServingSummary& one : std::span(run.servings).first(std::min(run.servings.size(), most_shown))) {
    const std::string job = run.jobs.size() > 1 ? printable(run.jobs[one.job].name) + ": " : "";
    text += labelled("Serving", fmt::format("{}{} on {}; {}; {}", job, printable(one.model),
                                            printable(one.gpu), one.layout, one.precisions)) +
            labelled("  Requests",
                     fmt::format("{} served, {} a second{}{}", one.served, rate_text(one.requests_per_second),
                                 one.refused > 0 ? fmt::format("; {} REFUSED", one.refused) : "",
                                 one.under_way > 0
                                     ? fmt::format("; {} under way, which no figure counts", one.under_way)
                                     : "")) +
            (one.served > 0 ? figures_of_served(one) : "");
  }
  return text;
}

}  // namespace orrery
