#include "calibration/logs/log_reader.h"

#include <fmt/core.h>

#include <algorithm>

#include "calibration/logs/rank_count.h"
#include "calibration/logs/which_test.h"
#include "support/text/text.h"

namespace orrery {
namespace {

/// The row's time; nothing if it has none that can be trusted.
std::optional<double> collective_microseconds(const LoggedRow& row, const LoggedRun& run) {
  constexpr double coarsest_rounding = 0.02;
  double microseconds = row.microseconds.value;
  if (run.columns.has_cpu_time) {
    if (row.algbw.rounding > coarsest_rounding * row.algbw.value) return std::nullopt;
    microseconds = static_cast<double>(row.bytes) / 1000 / row.algbw.value;
  } else if (run.traits.adds_up && !row.adds_up()) {
    return std::nullopt;
  }
  const bool is_in_range = microseconds >= Measurement::least_microseconds &&
                           microseconds <= Measurement::most_microseconds &&
                           static_cast<double>(row.bytes) <= Measurement::most_bytes;
  return is_in_range ? std::optional(microseconds) : std::nullopt;
}

class LogReader {
 public:
  LogReader(const std::string& path, const RunHints& hints, Warnings& warnings)
      : path_(path), hints_(hints), warnings_(warnings) {}

  FileReading read(const LoggedRuns& log) {
    warn_of_rows(log.unfinished_rows, "a time and bandwidths");
    warn_of_rows(log.unknown_rows, "a known type");
    for (const LoggedRun& run : log.runs) read_run(run, log.runs.size() == 1);
    if (reading_.measurements.empty() && refusal_) throw InputError(refusal_->first, refusal_->second);
    if (log.runs.empty() && !log.unfinished_rows.empty())
      throw InputError(
          {path_, log.unfinished_rows[0]},
          "no row has a time and bandwidths with decimal points; give the whole log as it was printed");
    if (log.runs.empty() && !log.unknown_rows.empty())
      throw InputError({path_, log.unknown_rows[0]},
                       "no row starts with a size, a count and a type of nccl-tests; give the rows as a CSV");
    return reading_;
  }

 private:
  void warn_of_rows(const std::vector<std::uint32_t>& lines, const char* lack) {
    if (lines.empty()) return;
    warnings_.add(fmt::format("{}: this row{} left out for want of {}", Place{path_, lines[0]}.text(),
                              lines.size() > 1 ? fmt::format(" and {} more are", lines.size() - 1) : " is",
                              lack));
  }

  void leave_out(const Place& place, const std::string& what, const std::string& why) {
    warnings_.add(path_ + what, fmt::format("{}: rows of {} are left out; {}", place.text(), what, why));
    reading_.summary.push_back(fmt::format("{}: {}, left out", printable(place.text()), what));
    if (!refusal_) refusal_ = {place, fmt::format("holds only {}; {}", what, why)};
  }

  void read_run(const LoggedRun& run, bool is_only_run) {
    const Place place{path_, run.rows[0].line};
    if (ran_on_one_gpu(run))
      return leave_out(place, "a run on one GPU", "run on more ranks, and under mpirun build with MPI=1");
    const IdentifiedTest test = which_test(place, run, is_only_run, hints_, warnings_);
    const std::optional<CollectiveKind> kind = fitted_kind(test.name);
    if (!kind) return leave_out(place, in_quotes(test.name), std::string(fitted_kinds_text));

    count_ = count_ranks(place, run, *kind, hints_, count_, warnings_);
    read_machine(place, run);
    const std::size_t earlier = reading_.measurements.size();
    std::vector<std::uint32_t> timeless;
    for (const LoggedRow& row : run.rows) {
      if (const std::optional<double> time = collective_microseconds(row, run)) {
        reading_.measurements.push_back(
            {machine_, count_->nodes, count_->gpus, *kind, row.bytes, 1000 * *time});
      } else {
        timeless.push_back(row.line);
      }
    }
    warn_of_rows(timeless, run.columns.has_cpu_time ? "digits in algbw" : "a time that agrees with algbw");
    warn_of_doubts(place, run);
    summarise(
        place, reading_.measurements.size() - earlier,
        fmt::format("{}, on {} GPUs in {} of {}\n  the test by {}, the GPUs by {}", test.name, count_->gpus,
                    counted(count_->nodes, "node"), machine_, test.source, count_->source));
  }

  /// Runs in a row that are alike get one entry, since scripts often start one for each size.
  void summarise(const Place& place, std::size_t rows, const std::string& what) {
    if (reading_.summary.empty() || !reading_.summary.back().ends_with(" of " + what)) {
      reading_.summary.emplace_back();
      summed_ = {place, 0};
    }
    summed_.second += rows;
    reading_.summary.back() =
        fmt::format("{}: {} of {}", printable(summed_.first.text()), counted(summed_.second, "row"), what);
  }

  void read_machine(const Place& place, const LoggedRun& run) {
    std::map<std::string, int> models;
    for (const auto& [rank, listed] : run.reporting_ranks()) {
      if (!listed.gpu.empty()) ++models[machine_name(listed.gpu)];
    }
    if (!run.ranks.empty()) machine_ = machine_name("");
    if (models.empty()) return;
    machine_ = std::ranges::max_element(models, {}, [](const auto& model) { return model.second; })->first;
    if (models.size() > 1)
      warnings_.add(
          fmt::format("{}: the ranks have different GPUs, and are fitted as {}", place.text(), machine_));
  }

  void warn_of_doubts(const Place& place, const LoggedRun& run) {
    const auto warn = [&](const char* doubt) { warnings_.add(place.text() + ": " + doubt); };
    if (run.columns.has_cpu_time) warn("cputime is not the collective's time, so that is taken from algbw");
    if (!run.traits.adds_up) warn("algbw is not the size over the time; check the units of both");
    if (run.has_wrong_results) warn("this run failed its check of the results; check that its times count");
  }

  const std::string& path_;
  const RunHints& hints_;
  Warnings& warnings_;
  FileReading reading_;
  /// Why the first run was left out, in case that all are.
  std::optional<std::pair<Place, std::string>> refusal_;
  /// The first place and the rows of the summary's last entry.
  std::pair<Place, std::size_t> summed_;
  /// Of the last run, for one that has no list of ranks.
  std::optional<RankCount> count_;
  std::string machine_ = machine_name("");
};

}  // namespace

std::optional<FileReading> read_nccl_log(const std::string& path, std::string_view text,
                                         const RunHints& hints, Warnings& warnings) {
  const LoggedRuns log = find_logged_runs(text);
  if (!log.is_log) return std::nullopt;
  return LogReader(path, hints, warnings).read(log);
}

}  // namespace orrery
