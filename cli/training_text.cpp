#include "cli/training_text.h"

#include <fmt/format.h>

#include <algorithm>

#include "cli/console.h"
#include "support/text/text.h"

namespace orrery {
namespace {

std::string parts_of_step(const TrainingSummary& training) {
  constexpr double least_shown = 0.05;
  const auto percent = [&](std::int64_t ns) {
    return 100 * static_cast<double>(ns) / static_cast<double>(training.step_ns);
  };
  std::vector<std::string> exposed;
  for (std::size_t kind = 0; kind < parallel_kind_names.size(); ++kind) {
    if (const double share = percent(training.exposed_ns.at(kind)); share >= least_shown)
      exposed.push_back(fmt::format("{:.1f}% {}", share, parallel_kind_names.at(kind)));
  }
  return labelled("  Of a step", fmt::format("{:.1f}% compute, {:.1f}% bubble", percent(training.compute_ns),
                                             percent(training.bubble_ns))) +
         (exposed.empty() ? "" : labelled("  Exposed comm.", fmt::format("{}", fmt::join(exposed, ", "))));
}

}  // namespace

std::string training_lines(const RunSummary& run) {
  constexpr std::size_t most_shown = 4;
  std::string text;
  for (const TrainingSummary& one :
       std::span(run.trainings).first(std::min(run.trainings.size(), most_shown))) {
    const std::string job = run.jobs.size() > 1 ? printable(run.jobs[one.job].name) + ": " : "";
    text +=
        labelled("Training", fmt::format("{}{} ({} parameters) on {}", job, printable(one.model),
                                         format_count(one.parameters), printable(one.gpu))) +
        labelled("  Step", fmt::format("{}; {:.0f} tokens/s a GPU; MFU {:.1f}%; {:.4g} days for {} tokens",
                                       format_nanoseconds(static_cast<double>(one.step_ns)),
                                       one.tokens_per_second_per_gpu, 100 * one.mfu, one.days,
                                       format_count(one.tokens))) +
        parts_of_step(one) +
        labelled("  Memory",
                 fmt::format("{} of {} a GPU{}", format_bytes(one.memory), format_bytes(one.capacity),
                             one.memory > one.capacity ? ": it DOES NOT FIT" : ""));
  }
  return text;
}

}  // namespace orrery
