#include "cli/run.h"

#include <fmt/core.h>

#include "engine/support/text.h"

namespace orrery {
namespace {

std::string summary_text(const RunSummary& run, const std::string& output) {
  const auto events = static_cast<double>(run.events);
  return labelled("System",
                  fmt::format("{} on {}, {} backend", counted(run.npus, "NPU"), run.topology, run.backend)) +
         labelled("Simulated time", fmt::format("{} ({} ns); the slowest is NPU {}",
                                                format_nanoseconds(static_cast<double>(run.last_finish_ns)),
                                                run.last_finish_ns, run.slowest_npu)) +
         labelled("Exposed comm.", fmt::format("{:.1f}% of the NPUs' time", run.exposed_share * 100)) +
         (run.peak_memory ? labelled("Peak memory", format_bytes(*run.peak_memory) + " on one NPU") : "") +
         labelled("Ranks", describe_ranks(run.ranks, run.lookahead)) +
         labelled("Work", fmt::format("{} messages, {} events in {} ({} events/s)",
                                      format_count(static_cast<double>(run.messages)), format_count(events),
                                      format_nanoseconds(run.simulating_seconds * 1e9),
                                      format_count(events / std::max(run.simulating_seconds, 1e-9)))) +
         labelled("Results", printable(output));
}

}  // namespace

void run_command(const Ranks& ranks, const CommandLine& line, Console& console) {
  const RunSummary summary = simulate(ranks, line.inputs, line.run, console);
  if (ranks.is_root()) console.print(summary_text(summary, line.run.output));
}

}  // namespace orrery
