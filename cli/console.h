#pragma once

#include <chrono>
#include <string>
#include <vector>

#include "cli/log.h"
#include "simulation/run_summary.h"

namespace orrery {

struct ConsoleOptions {
  bool per_npu = false;
  LogFormat format = LogFormat::orrery;
  /// auto, bar, lines or none.
  std::string progress = "auto";
  std::string logging_folder;
  std::string logging_configuration;
  /// No folder was given, and `logging_folder` is ASTRA-sim's default, which a run can do without.
  bool has_default_folder = false;
  /// Words of the command line that mean nothing to Orrery, and that ASTRA-sim would pass over.
  std::vector<std::string> ignored_words;
  /// The files named on the command line, which a log must not overwrite.
  std::vector<std::string> other_files;
};

/// One line of a summary.
std::string labelled(const std::string& label, const std::string& text);
std::string describe_ranks(int ranks, Duration lookahead);

/// Shows a run to a person: results on standard output, warnings and progress on standard error.
class Console final : public RunObserver {
 public:
  Console() = default;
  ~Console() override { erase_bar(); }
  Console(const Console&) = delete;
  Console& operator=(const Console&) = delete;

  /// Call on the root rank only. Throws InputError if a log cannot be opened.
  void configure(const ConsoleOptions& options);

  void on_warning(const std::string& text) override;
  bool wants_progress() override;
  void on_progress(const Progress& progress) override;
  void on_npu_result(NpuId npu, std::int64_t finish_ns, std::int64_t exposed_ns) override;
  void on_npu_statistics(const NpuStatistics& statistics) override;
  void on_operation(const TracedOperation& operation) override;
  void on_ring(const LogicalRing& ring) override;
  void on_npu_memory(NpuId npu, Bytes peak) override;
  void on_estimates(const std::vector<Estimate>& estimates, const std::string& backend) override;

  void on_what_if(const std::string& description) override { task_ = "what if " + description + ": "; }

  /// The wall time so far.
  [[nodiscard]] double seconds() const {
    return std::chrono::duration<double>(Clock::now() - started_).count();
  }
  /// Call it only if `wants_progress`.
  void show_progress(double share, const std::string& state);
  void print(const std::string& text);
  /// Under ASTRA-sim's format, standard output holds only its log, so the summary goes to the log files.
  void print_summary(const std::string& text, bool is_partial);
  void print_error(const std::string& text);

 private:
  using Clock = std::chrono::steady_clock;

  void erase_bar();
  [[nodiscard]] bool is_astra_sim() const { return options_.format == LogFormat::astra_sim; }
  [[nodiscard]] bool wants_npu_lines() const { return options_.per_npu || is_astra_sim() || log_.is_open(); }
  /// Shows one of ASTRA-sim's lines wherever the options ask for it.
  void show(const LogEntry& line);

  ConsoleOptions options_;
  Log log_;
  /// In Orrery's format they wait until all NPUs have their other lines, which scripts may count from the
  /// top.
  std::vector<NpuStatistics> held_statistics_;
  /// In front of the progress.
  std::string task_;
  bool draws_bar_ = false;
  bool bar_is_shown_ = false;
  Clock::time_point started_ = Clock::now();
  Clock::time_point next_progress_;
};

}  // namespace orrery
