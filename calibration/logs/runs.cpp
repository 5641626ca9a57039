#include "calibration/logs/runs.h"

#include <algorithm>
#include <functional>
#include <utility>

#include "calibration/measurements.h"

namespace orrery {
namespace {

template <typename Trait>
auto commonest(const std::vector<LoggedRow>& rows, Trait trait) {
  std::map<std::decay_t<std::invoke_result_t<Trait, const LoggedRow&>>, std::size_t> counts;
  for (const LoggedRow& row : rows) ++counts[std::invoke(trait, row)];
  return std::ranges::max_element(counts, {}, [](const auto& entry) { return entry.second; })->first;
}

bool are_of_different_runs(const RowTraits& one, const RowTraits& other) {
  const bool are_checks_known = one.checked != CheckedRuns::unknown && other.checked != CheckedRuns::unknown;
  return one.reduces != other.reduces || one.has_root != other.has_root || one.pieces != other.pieces ||
         (are_checks_known && one.checked != other.checked) || !one.bus_factor.overlaps(other.bus_factor);
}

/// The sizes start over for each type, operation and cycle of a run, and also where a second run has
/// lost its preamble. Only a change in the rows tells the last from the others.
std::vector<std::vector<LoggedRow>> rows_by_run(const std::vector<LoggedRow>& rows,
                                                const LogColumns& columns) {
  std::vector<std::vector<LoggedRow>> runs;
  RowTraits before;
  for (auto start = rows.begin(); start != rows.end();) {
    auto end = start + 1;
    const auto is_damaged = [&](const LoggedRow& row) { return !columns.has_cpu_time && !row.adds_up(); };
    while (end != rows.end() && (end->bytes > (end - 1)->bytes || is_damaged(*end))) ++end;
    const RowTraits traits({start, end}, columns);
    if (runs.empty() || are_of_different_runs(before, traits)) {
      runs.emplace_back();
      before = traits;
    }
    runs.back().insert(runs.back().end(), start, end);
    start = end;
  }
  return runs;
}

bool is_ellipsis(const LogLine& line) {
  const std::string text = line.text();
  return std::ranges::any_of(std::array{"..", ". .", "\u2026", "\u22ee", "snip", "omitted", "truncated"},
                             [&](const char* mark) { return text.find(mark) != std::string::npos; });
}

/// Such as `Finished alltoall_perf`, which is about the run before.
bool tells_of_an_end(const LogLine& line) {
  return std::ranges::any_of(line.words, [](const std::string& word) {
    const std::string plain = name_slug(word);
    return plain == "finished" || plain == "completed" || plain == "ended";
  });
}

/// The number after the last `word` that has one, since a launcher's prefix may have that word too.
std::optional<std::uint64_t> last_number_after(const LogLine& line, std::string_view word) {
  for (std::size_t at = line.words.size(); at-- > 1;) {
    if (without_prefix(line.words[at - 1]) == word && whole_number(line.words[at]))
      return whole_number(line.words[at]);
  }
  return std::nullopt;
}

/// Follows the lines of one writer. A run prints its parts in a fixed order, and any may have been
/// dropped, so a part that is not later than the last one starts the next run.
class RunFinder {
 public:
  explicit RunFinder(LoggedRuns& found) : found_(found) {}

  void read(const LogLine& line) {
    const bool follows_rank = std::exchange(follows_rank_, false);
    if (read_row(line) || read_preamble(line) || read_ending(line)) {
      found_.is_log = true;
    } else if (line.is_cut) {
      const auto is_number = [](const std::string& word) { return whole_number(word).has_value(); };
      if (!is_within_row() && std::ranges::any_of(line.words, is_number)) partial_ = line;
    } else {
      if (follows_rank && is_ellipsis(line)) run_.has_ellipsis_after_ranks = true;
      read_other_line(line);
    }
  }

  void finish_run() {
    drop_partial_row();
    for (std::vector<LoggedRow>& rows : rows_by_run(std::exchange(run_.rows, {}), run_.columns)) {
      LoggedRun& run = found_.runs.emplace_back(run_);
      run.rows = std::move(rows);
      run.traits = RowTraits(run.rows, run.columns);
      run_ = without_preamble();
    }
    run_ = {};
    part_ = Part::nothing;
  }

 private:
  enum class Part { nothing, program, settings, ranks, header, rows, ending };

  [[nodiscard]] LoggedRun without_preamble() const {
    LoggedRun run;
    run.columns = run_.columns;
    return run;
  }

  void enter(Part part, bool may_repeat = false) {
    if (part < part_ || (part == part_ && !may_repeat)) finish_run();
    part_ = part;
    run_.mentions.insert(run_.mentions.end(), mentions_.begin(), mentions_.end());
    mentions_.clear();
  }

  [[nodiscard]] bool is_within_row() const { return partial_ && starts_row(*partial_); }

  void drop_partial_row() {
    if (is_within_row()) found_.unfinished_rows.push_back(partial_->number);
    partial_.reset();
    lines_within_row_ = 0;
  }

  bool read_row(const LogLine& line) {
    std::optional<LoggedRow> row = whole_row(line, run_.columns);
    // What is left of a row that was broken within its size looks like a row, but does not add up.
    const bool may_go_on = !starts_row(line) || (!is_within_row() && row && !row->adds_up());
    const auto joined = partial_ && may_go_on ? joined_row(*partial_, line, run_.columns) : std::nullopt;
    if (!joined && !starts_row(line)) return false;
    if (joined) {
      row = joined;
      partial_.reset();
    }
    drop_partial_row();
    if (part_ > Part::rows) {
      const LoggedRun next = without_preamble();
      finish_run();
      run_ = next;
    }
    if (part_ != Part::rows) enter(Part::rows);
    if (!row) partial_ = line;
    // nccl-tests reports a size of 0 when a buffer is too small to divide among the GPUs.
    if (row && row->bytes > 0) run_.rows.push_back(*row);
    return true;
  }

  bool read_preamble(const LogLine& line) {
    if (line.after("test") == "starting:") {
      enter(Part::program);
      run_.program = line.after("starting:");
    } else if (line.has("nThread") && line.has("nGpus")) {
      enter(Part::settings);
      run_.gpus_per_process =
          whole_number(line.after("nThread")).value_or(0) * whole_number(line.after("nGpus")).value_or(0);
    } else if (line.is_header()) {
      enter(Part::header, true);
      run_.columns = LogColumns(line);
    } else if (part_ == Part::header && (line.has("(us)") || line.has("(ms)"))) {
      run_.columns.is_in_milliseconds = line.has("(ms)");
    } else {
      return read_rank(line);
    }
    return true;
  }

  bool read_rank(const LogLine& line) {
    // The tests that came with NCCL 1 print `Device 0 -> 0`.
    const char* before_device = line.has("Rank") ? "device" : "->";
    const std::optional<std::uint64_t> rank = last_number_after(line, line.has("Rank") ? "Rank" : "Device");
    const std::optional<std::uint64_t> device = whole_number(line.after(before_device));
    if (!rank || *rank >= Measurement::most_gpus || !device) return false;
    enter(Part::ranks, *rank > 0 || run_.ranks.size() <= 1);
    const std::size_t bus = line.find(before_device) + 2;
    const bool has_bus = bus < line.words.size() && line.words[bus].starts_with('[');
    run_.ranks[*rank] = {whole_number(line.after("Group")).value_or(0), line.after("on"), *device,
                         has_bus ? line.words[bus] : "",
                         line.is_cut ? "" : line.text(has_bus ? bus + 1 : bus)};
    run_.has_ellipsis_after_ranks = false;
    follows_rank_ = true;
    return true;
  }

  bool read_ending(const LogLine& line) {
    if (line.after("test") == "concluded:") {
      if (run_.program.empty()) run_.program = line.after("concluded:");
    } else if (line.after("bounds") == "values") {
      run_.has_wrong_results = line.has("FAILED");
    } else if (line.after("Avg") != "bus") {
      return false;
    }
    part_ = Part::ending;
    return true;
  }

  void read_other_line(const LogLine& line) {
    constexpr std::uint32_t most_lines_within_row = 40;
    if (partial_ && ++lines_within_row_ > most_lines_within_row) drop_partial_row();
    const bool is_among_rows = part_ == Part::header || part_ == Part::rows;
    if (is_among_rows && looks_like_row(line)) found_.unknown_rows.push_back(line.number);
    // NCCL WARN starts with a line break, so the start of a row may be left alone on its line.
    if (is_among_rows && !partial_ && whole_number(without_prefix(line.words.back()))) partial_ = line;
    if (tells_of_an_end(line)) return;
    for (const TestMention& mention : tests_mentioned_in(line.text())) {
      mentions_.push_back(mention);
      if (mention.is_program && part_ == Part::rows && !is_within_row()) part_ = Part::ending;
    }
  }

  LoggedRuns& found_;
  LoggedRun run_;
  Part part_ = Part::nothing;
  /// Those since the last line of nccl-tests, which belong to whichever run goes on.
  std::vector<TestMention> mentions_;
  /// The start of a row that a message has broken.
  std::optional<LogLine> partial_;
  std::uint32_t lines_within_row_ = 0;
  bool follows_rank_ = false;
};

}  // namespace

RowTraits::RowTraits(const std::vector<LoggedRow>& rows, const LogColumns& columns)
    : reduces(commonest(rows, &LoggedRow::reduces)),
      has_root(commonest(rows, &LoggedRow::has_root)),
      pieces(commonest(rows, &LoggedRow::pieces)),
      checked(commonest(rows, &LoggedRow::checked)),
      adds_up(columns.has_cpu_time || commonest(rows, &LoggedRow::adds_up)) {
  if (!adds_up) return;
  std::vector<Bounds> factors;
  for (const LoggedRow& row : rows) {
    if (columns.has_cpu_time) {
      factors.push_back(row.busbw.bounds() / row.algbw.bounds());
    } else if (row.adds_up()) {
      factors.push_back(row.bus_factor());
    }
  }
  std::ranges::stable_sort(factors, {}, [](const Bounds& factor) { return factor.high - factor.low; });
  for (const Bounds& factor : factors) {
    if (bus_factor.overlaps(factor))
      bus_factor = {std::max(bus_factor.low, factor.low), std::min(bus_factor.high, factor.high)};
  }
}

std::map<std::uint64_t, ListedRank> LoggedRun::reporting_ranks() const {
  std::map<std::uint64_t, ListedRank> members = ranks;
  std::erase_if(members, [&](const auto& rank) { return rank.second.group != ranks.begin()->second.group; });
  return members;
}

LoggedRuns find_logged_runs(std::string_view text) {
  LoggedRuns found;
  for (const std::vector<LogLine>& lines : lines_by_writer(text)) {
    RunFinder finder(found);
    for (const LogLine& line : lines) finder.read(line);
    finder.finish_run();
  }
  return found;
}

}  // namespace orrery
