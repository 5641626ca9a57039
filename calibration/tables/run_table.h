#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "support/error.h"
#include "support/text/value.h"
#include "support/warnings.h"

namespace orrery {

enum class RunKind : std::uint8_t { training, serving };

/// A row of a table of training or serving runs.
class RunCells {
 public:
  RunCells(Place place, std::map<std::string, std::string> cells, std::optional<bool> has_decimal_commas);

  [[nodiscard]] const Place& place() const { return place_; }
  [[nodiscard]] bool has(const char* column) const { return !text(column).empty(); }
  [[nodiscard]] std::string text(const char* column) const;
  [[nodiscard]] bool has_column(const char* column) const;
  /// Nothing if the cell is no number, or could be two.
  [[nodiscard]] std::optional<double> number(const char* column, bool is_whole) const;
  /// These throw InputError for a bad cell, and for an empty one without a `fallback`.
  [[nodiscard]] std::uint32_t count(const char* column, std::optional<std::uint32_t> fallback = {},
                                    std::uint32_t least = 1) const;
  [[nodiscard]] double positive(const char* column, std::optional<double> fallback = {}) const;
  [[nodiscard]] bool flag(const char* column, bool fallback) const;
  /// The cell, which must be a plain word.
  [[nodiscard]] std::string word(const char* column, const char* fallback) const;

  /// A measured time; 0 if the cell is empty, or with a warning if it is no number above 0.
  [[nodiscard]] double measurement(const char* column, Warnings& warnings) const;

  /// Each remark is made once for a table.
  void warn(const std::string& remark, Warnings& warnings) const;
  [[noreturn]] void refuse(const char* column, const std::string& mend) const;

 private:
  Place place_;
  /// By folded title.
  std::map<std::string, std::string> cells_;
  /// Unset if the table does not show its decimal mark.
  std::optional<bool> has_decimal_commas_;
};

/// Calls `read` with `yaml`, which was made from the row at `place`. Any InputError is said to be that row's,
/// and warnings are dropped.
void read_for_row(const Place& place, const std::string& yaml, const std::function<void(const Value&)>& read);

/// Nothing if the file is no table of runs, as one of collectives is not.
std::optional<RunKind> kind_of_run_table(const std::string& path);
/// Throws InputError unless it is of that kind, and has at least one row.
std::vector<RunCells> read_run_table(const std::string& path, RunKind kind);

}  // namespace orrery
