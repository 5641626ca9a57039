#include "cli/console.h"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <filesystem>
#include <utility>

#include "cli/astra_sim_lines.h"
#include "cli/estimate_text.h"
#include "support/error.h"
#include "support/text/text.h"

namespace orrery {
namespace {

using namespace std::chrono_literals;

bool errors_reach_terminal() {
  if (isatty(STDERR_FILENO) == 1) return true;
  // mpirun gives its ranks pipes, and copies what they write to its own standard error.
  if (std::getenv("OMPI_COMM_WORLD_SIZE") == nullptr) return false;
  std::error_code unknown;
  const std::string target = std::filesystem::read_symlink(fmt::format("/proc/{}/fd/2", getppid()), unknown);
  return target.starts_with("/dev/pts/") || target.starts_with("/dev/tty");
}

std::string time_left_text(double seconds) {
  constexpr double most_of_a_unit = 100;
  if (seconds < most_of_a_unit) return fmt::format("; about {:.0f} s left", std::ceil(seconds));
  if (seconds / 60 < most_of_a_unit) return fmt::format("; about {:.0f} min left", seconds / 60);
  return fmt::format("; about {:.1f} h left", seconds / 3600);
}

}  // namespace

std::string labelled(const std::string& label, const std::string& text) {
  return fmt::format("{:<16}{}\n", label, text);
}

std::string describe_ranks(int ranks, Duration lookahead) {
  if (lookahead == Duration::forever()) return fmt::format("{}, unlimited lookahead", ranks);
  return fmt::format("{}, lookahead {}", ranks, format_nanoseconds(lookahead.ns()));
}

void Console::configure(const ConsoleOptions& options) {
  options_ = options;
  draws_bar_ = options.progress == "bar" || (options.progress == "auto" && errors_reach_terminal());
  if (options.progress == "auto") next_progress_ = started_ + (draws_bar_ ? 1s : 10s);
  Warnings warnings;
  const WarningScope scope(warnings);
  log_.keep_out_of(options.other_files);
  log_.set_format(options.format);
  try {
    if (!options.logging_folder.empty()) log_.open_folder(options.logging_folder);
  } catch (const InputError& fault) {
    if (!options.has_default_folder) throw;
    warnings.add(fault.what());
  }
  if (!options.ignored_words.empty()) {
    warnings.add(fmt::format("these words of the command line have no effect: {}",
                             fmt::join(options.ignored_words, " ")));
  }
  if (!options.logging_configuration.empty()) log_.open_sinks(options.logging_configuration, warnings);
  for (const std::string& text : warnings.all()) on_warning(text);
}

void Console::on_warning(const std::string& text) {
  erase_bar();
  fmt::print(stderr, "orrery: warning: {}\n", printable(text));
  log_.write({printable(text), Severity::warning});
  log_.flush();
}

void Console::print_error(const std::string& text) {
  erase_bar();
  std::fflush(stdout);
  fmt::print(stderr, "orrery: error: {}\n", text);
  log_.write({text, Severity::error});
  log_.flush();
}

bool Console::wants_progress() { return options_.progress != "none" && Clock::now() >= next_progress_; }

void Console::on_progress(const Progress& progress) {
  // Never show 100% while the run is still going.
  const double share = std::clamp(progress.share_done, 0.0, 0.995);
  show_progress(share, fmt::format("{}{:.0f}%, {} simulated in {:.0f} s{}", task_, std::floor(share * 100),
                                   format_nanoseconds(progress.simulated.since_start().ns()), seconds(),
                                   progress.seconds_left ? time_left_text(*progress.seconds_left) : ""));
}

void Console::show_progress(double share, const std::string& state) {
  const Clock::time_point now = Clock::now();
  if (draws_bar_) {
    constexpr int width = 30;
    fmt::print(stderr, "\r[{:<{}}] {}\x1b[K", std::string(static_cast<std::size_t>(share * width), '#'),
               width, state);
    bar_is_shown_ = true;
    next_progress_ = now + 200ms;
  } else {
    fmt::print(stderr, "orrery: {}\n", state);
    // Print less often as the run goes on, so that a run of days leaves a short log.
    next_progress_ = now + std::clamp<Clock::duration>((now - started_) / 4, 10s, 10min);
  }
}

void Console::on_npu_result(NpuId npu, std::int64_t finish_ns, std::int64_t exposed_ns) {
  if (wants_npu_lines()) show(finish_line(npu, finish_ns, exposed_ns));
}

void Console::on_npu_statistics(const NpuStatistics& statistics) {
  if (is_astra_sim()) {
    for (const LogEntry& line : post_processing_lines(statistics.npu)) show(line);
    for (const LogEntry& line : statistics_lines(statistics)) show(line);
  } else if (wants_npu_lines()) {
    held_statistics_.push_back(statistics);
  }
}

void Console::on_operation(const TracedOperation& operation) {
  if (!is_astra_sim()) return;
  for (const LogEntry& line : operation_lines(operation)) log_.write(line);
}

void Console::on_ring(const LogicalRing& ring) {
  if (is_astra_sim()) show(ring_line(ring));
}

void Console::on_npu_memory(NpuId npu, Bytes peak) { show(peak_memory_line(npu, peak, options_.format)); }

void Console::on_estimates(const std::vector<Estimate>& estimates, const std::string& backend) {
  const std::string notice = long_run_notice(estimates, backend);
  if (notice.empty()) return;
  fmt::print(stderr, "orrery: {}\n", notice);
  log_.write({notice});
  log_.flush();
}

void Console::show(const LogEntry& line) {
  erase_bar();
  if (is_astra_sim()) {
    fmt::print("{}{}\n", prefix_of(line, options_.format), line.text);
  } else if (options_.per_npu) {
    fmt::print("{}\n", line.text);
  }
  log_.write(line);
}

void Console::print_summary(const std::string& text, bool is_partial) {
  for (const NpuStatistics& statistics : std::exchange(held_statistics_, {})) {
    for (const LogEntry& line : statistics_lines(statistics)) show(line);
  }
  if (!is_astra_sim()) return print(text);
  if (is_partial)
    on_warning("the results are PARTIAL: unfinished NPUs count as ending at the limit of --until");
  log_.write({text, Severity::debug});
  show(exit_line());
}

void Console::print(const std::string& text) {
  erase_bar();
  std::fputs(text.c_str(), stdout);
  log_.write({text});
}

void Console::erase_bar() {
  if (std::exchange(bar_is_shown_, false)) std::fputs("\r\x1b[K", stderr);
}

}  // namespace orrery
