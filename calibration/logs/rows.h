#pragma once

#include <cmath>

#include "calibration/logs/lines.h"
#include "support/units.h"

namespace orrery {

/// The values that a rounded number may stand for. None is negative.
struct Bounds {
  double low = 0;
  double high = INFINITY;

  [[nodiscard]] bool overlaps(const Bounds& other) const { return low <= other.high && other.low <= high; }
  [[nodiscard]] bool holds(double value) const { return overlaps({value, value}); }
  [[nodiscard]] Bounds operator/(const Bounds& other) const {
    return {low / other.high, other.low > 0 ? high / other.low : INFINITY};
  }
};

/// A number of a log, with half a unit of its last digit.
struct PrintedNumber {
  double value = 0;
  double rounding = 0;

  [[nodiscard]] Bounds bounds() const { return {std::max(value - rounding, 0.0), value + rounding}; }
};

/// What the line of titles says that the rows do not show themselves.
struct LogColumns {
  LogColumns() = default;
  explicit LogColumns(const LogLine& header);

  /// The first releases print milliseconds. Without a header, three decimals give them away.
  std::optional<bool> is_in_milliseconds;
  /// Under `-C 1` the time is that of launching the collective; only the bandwidths tell its own.
  bool has_cpu_time = false;
  /// Columns that a fork has put before the time.
  std::size_t unknown = 0;
};

/// Which of a row's two runs had their data checked. All-to-all and sendrecv cannot run in place.
enum class CheckedRuns { unknown, out_of_place, both };

/// One size of a test. The time and bandwidths are the first of the line, which are out of place.
struct LoggedRow {
  std::uint32_t line = 0;
  Bytes bytes = 0;
  /// The size over that of `count` elements: the ranks, if the test divides its buffer among them,
  /// and otherwise 1. It is 0 if the row does not tell.
  std::uint64_t pieces = 0;
  bool reduces = false;
  bool has_root = false;
  CheckedRuns checked = CheckedRuns::unknown;
  PrintedNumber microseconds, algbw, busbw;

  /// Whether algbw is the size over the time, as it is unless the row is damaged or misread.
  [[nodiscard]] bool adds_up() const;
  /// busbw over the size per time: 2(n-1)/n for an all-reduce on n ranks, and (n-1)/n for the other
  /// fitted tests (nccl-tests, doc/PERFORMANCE.md).
  [[nodiscard]] Bounds bus_factor() const;
};

/// Whether a row begins in `line`: a size, a count and a type.
bool starts_row(const LogLine& line);

/// Whether `line` has a size, a count and some other word, and then the decimals of times and bandwidths.
bool looks_like_row(const LogLine& line);

/// Nothing unless `line` holds a row as far as its busbw.
std::optional<LoggedRow> whole_row(const LogLine& line, const LogColumns& columns);

/// The row that begins in `first` and, after some message, goes on in `rest`. Words of the message
/// and of a prefix may lie between, so the parts are only joined in a way that adds up.
std::optional<LoggedRow> joined_row(const LogLine& first, const LogLine& rest, const LogColumns& columns);

}  // namespace orrery
