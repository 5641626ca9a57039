#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace orrery {

/// One row of a CSV.
struct CsvRecord {
  /// The line that it starts on.
  std::uint32_t line = 0;
  /// Trimmed, and without their quotes.
  std::vector<std::string> cells;
  /// A quote was opened and never closed, so the last cell holds the rest of the file.
  bool is_unclosed = false;
};

/// The first `most` records by RFC 4180, without empty ones and lines that start with `#`.
std::vector<CsvRecord> csv_records(std::string_view text, char separator, std::size_t most = SIZE_MAX);

/// What keeps `record` from being a row under `titles`, and the mend; empty if nothing does.
std::string misfit_of(const CsvRecord& record, const CsvRecord& titles);

/// `text` as a cell to write. A spreadsheet would run one that starts like a formula.
std::string text_cell(const std::string& text);

}  // namespace orrery
