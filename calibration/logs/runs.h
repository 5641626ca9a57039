#pragma once

#include <map>

#include "calibration/logs/rows.h"
#include "calibration/logs/test_names.h"

namespace orrery {

/// One line under `Using devices`.
struct ListedRank {
  /// Under NCCL_TESTS_SPLIT each group runs the test by itself, and rank 0 reports its own.
  std::uint64_t group = 0;
  std::string host;
  std::uint64_t device = 0;
  std::string bus;
  /// Empty if a message cut it off.
  std::string gpu;
};

/// What all the rows of a run show of its test.
struct RowTraits {
  RowTraits() = default;
  /// Goes by most rows, so that a damaged one does not decide.
  RowTraits(const std::vector<LoggedRow>& rows, const LogColumns& columns);

  bool reduces = false;
  bool has_root = false;
  std::uint64_t pieces = 0;
  CheckedRuns checked = CheckedRuns::unknown;
  /// If the rows do not add up, their bandwidths say nothing, and `bus_factor` is unbounded.
  bool adds_up = false;
  Bounds bus_factor;
};

/// One run of one test, with as much of its preamble as the log has kept.
struct LoggedRun {
  /// The program's name in `Collective test starting` or `concluded`.
  std::string program;
  /// The tests that other lines name between the run before and this one, in their order.
  std::vector<TestMention> mentions;
  /// nThread times nGpus; 0 without that line.
  std::uint64_t gpus_per_process = 0;
  std::map<std::uint64_t, ListedRank> ranks;
  bool has_ellipsis_after_ranks = false;
  LogColumns columns;
  /// At least one, and none of size 0.
  std::vector<LoggedRow> rows;
  RowTraits traits;
  bool has_wrong_results = false;

  /// The listed ranks that are in the first one's group.
  [[nodiscard]] std::map<std::uint64_t, ListedRank> reporting_ranks() const;
};

struct LoggedRuns {
  std::vector<LoggedRun> runs;
  /// The lines where a row starts that never gets its time and bandwidths.
  std::vector<std::uint32_t> unfinished_rows;
  /// The lines below a header that look like rows, but have no known type.
  std::vector<std::uint32_t> unknown_rows;
  /// Whether anything of nccl-tests was seen, even if no row.
  bool is_log = false;
};

LoggedRuns find_logged_runs(std::string_view text);

}  // namespace orrery
