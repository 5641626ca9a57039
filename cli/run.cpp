#include "cli/run.h"

#include <fmt/core.h>

#include <algorithm>

#include "cli/holdup_text.h"
#include "cli/serving_text.h"
#include "cli/stop_signals.h"
#include "cli/training_text.h"
#include "support/text/text.h"

namespace orrery {
namespace {

std::string job_lines(const RunSummary& run) {
  const std::vector<JobSummary>& jobs = run.jobs;
  constexpr std::size_t most_shown = 8;
  const auto time = [](std::int64_t ns) { return format_nanoseconds(static_cast<double>(ns)); };
  std::string text;
  for (const JobSummary& job : std::span(jobs).first(std::min(jobs.size(), most_shown))) {
    if (job.name.empty()) continue;
    const bool has_steps = std::ranges::count(run.servings, static_cast<std::size_t>(&job - jobs.data()),
                                              &ServingSummary::job) == 0;
    const std::string steps = fmt::format("; {} of {} (p99 {})", counted(job.steps, "step"),
                                          time(job.step_mean_ns), time(job.step_p99_ns));
    text += labelled(text.empty() ? "Jobs" : "", fmt::format("{}: ends at {}{}", printable(job.name),
                                                             time(job.finish_ns), has_steps ? steps : ""));
  }
  return jobs.size() > most_shown ? text + labelled("", fmt::format("and {} more", jobs.size() - most_shown))
                                  : text;
}

std::string time_lines(const RunSummary& run) {
  const auto line = [](const char* label, double share) {
    return labelled(label, fmt::format("{:.1f}% of the NPUs' time", std::max(share, 0.0) * 100));
  };
  constexpr double least_shown = 0.0005;
  return line("Exposed comm.", run.exposed_share - run.bubble_share - run.barrier_share) +
         (run.bubble_share >= least_shown ? line("Pipeline bubble", run.bubble_share) : "") +
         (run.barrier_share >= least_shown ? line("At barriers", run.barrier_share) : "");
}

std::string loss_line(const RunSummary& run) {
  if (run.packets_trimmed + run.packets_dropped + run.packets_repeated == 0) return {};
  return labelled("Packets",
                  fmt::format("{}{} dropped, {} sent again",
                              run.packets_trimmed > 0 ? fmt::format("{} trimmed, ", run.packets_trimmed) : "",
                              run.packets_dropped, run.packets_repeated));
}

std::string summary_text(const RunSummary& run, const std::string& output) {
  const auto events = static_cast<double>(run.events);
  const auto hops = static_cast<double>(run.packet_hops);
  return labelled("System",
                  fmt::format("{} on {}, {} backend", counted(run.npus, "NPU"), run.topology, run.backend)) +
         labelled("Simulated time", fmt::format("{} ({} ns); NPU {} ends last",
                                                format_nanoseconds(static_cast<double>(run.last_finish_ns)),
                                                run.last_finish_ns, run.slowest_npu)) +
         (run.is_partial
              ? labelled("PARTIAL",
                         "the limit on simulated time came first; unfinished NPUs count as ending there")
              : "") +
         job_lines(run) + training_lines(run) + serving_lines(run) +
         (run.trainings.size() < run.jobs.size() ? time_lines(run) : "") + critical_path_lines(run) +
         what_if_lines(run) +
         (run.peak_memory ? labelled("Peak memory", format_bytes(*run.peak_memory) + " on one NPU") : "") +
         loss_line(run) + labelled("Ranks", describe_ranks(run.ranks, run.lookahead)) +
         (run.parallel_advice.empty() ? "" : labelled("", run.parallel_advice)) +
         labelled("Work", fmt::format("{} messages, {} events in {} ({} events/s)",
                                      format_count(static_cast<double>(run.messages)), format_count(events),
                                      format_nanoseconds(run.simulating_seconds * 1e9),
                                      format_count(events / std::max(run.simulating_seconds, 1e-9)))) +
         (run.packet_hops > 0
              ? labelled("", fmt::format("{} packet hops ({} hops/s)", format_count(hops),
                                         format_count(hops / std::max(run.simulating_seconds, 1e-9))))
              : "") +
         (run.outages > 0 ? labelled("Outages", fmt::format("{} within the run", run.outages)) : "") +
         labelled("Results", printable(output));
}

RunOptions stoppable(RunOptions options) {
  options.is_told_to_stop = stop_was_signalled;
  return options;
}

}  // namespace

void run_command(const Ranks& ranks, const CommandLine& line, Console& console) {
  const RunOptions options = stoppable(line.run);
  const RunSummary summary = simulate(ranks, line.inputs, options, console);
  if (ranks.is_root()) console.print_summary(summary_text(summary, options.output), summary.is_partial);
}

void resume_command(const Ranks& ranks, const CommandLine& line, Console& console) {
  RunOptions options = stoppable(line.run);
  const RunSummary summary = resume(ranks, line.resumed, options, console);
  if (ranks.is_root()) console.print_summary(summary_text(summary, options.output), summary.is_partial);
}

}  // namespace orrery
