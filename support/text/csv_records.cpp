#include "support/text/csv_records.h"

#include <fmt/core.h>

#include <algorithm>
#include <functional>

#include "support/text/text.h"

namespace orrery {
namespace {

/// Takes a record and its line end off the front of `text`.
CsvRecord take_csv_record(std::string_view& text, char separator) {
  CsvRecord record{0, {""}};
  std::size_t at = 0;
  for (; at < text.size() && (record.is_unclosed || text[at] != '\n'); ++at) {
    std::string& cell = record.cells.back();
    if (record.is_unclosed && text.substr(at).starts_with("\"\"")) {
      cell += text[++at];
    } else if (text[at] == '"' && (record.is_unclosed || trimmed(cell).empty())) {
      record.is_unclosed = !record.is_unclosed;
    } else if (text[at] == separator && !record.is_unclosed) {
      record.cells.emplace_back();
    } else {
      cell += text[at];
    }
  }
  text.remove_prefix(std::min(at + 1, text.size()));
  for (std::string& cell : record.cells) cell = std::string(trimmed(cell));
  return record;
}

}  // namespace

std::vector<CsvRecord> csv_records(std::string_view text, char separator, std::size_t most) {
  std::vector<CsvRecord> records;
  for (std::uint32_t line = 1; !text.empty() && records.size() < most;) {
    const std::string_view first_line = text.substr(0, text.find('\n'));
    if (trimmed(first_line).starts_with('#')) {
      text.remove_prefix(std::min(first_line.size() + 1, text.size()));
      ++line;
      continue;
    }
    const char* start = text.data();
    CsvRecord record = take_csv_record(text, separator);
    record.line = line;
    line += static_cast<std::uint32_t>(std::count(start, text.data(), '\n'));
    const auto is_blank = [](const std::string& cell) {
      return cell.find_first_not_of(",;") == std::string::npos;
    };
    if (!std::ranges::all_of(record.cells, is_blank)) records.push_back(std::move(record));
  }
  return records;
}

std::string misfit_of(const CsvRecord& record, const CsvRecord& titles) {
  if (record.is_unclosed) return "has a quote that is never closed; close it";
  // A row that is cut short would silently get the defaults.
  if (record.cells.size() >= titles.cells.size() &&
      std::all_of(record.cells.begin() + std::ssize(titles.cells), record.cells.end(),
                  std::mem_fn(&std::string::empty)))
    return "";
  return fmt::format(
      "has {} cells for {} columns; give one for each, and put those with a separator in quotes",
      record.cells.size(), titles.cells.size());
}

std::string text_cell(const std::string& text) {
  const bool is_formula = text.find_first_of("=+-@\t\r") == 0 && !parse_number(text);
  const std::string cell = is_formula ? "'" + text : text;
  return cell.find_first_of(",\"\n\r") == std::string::npos ? cell : '"' + replaced(cell, "\"", "\"\"") + '"';
}

}  // namespace orrery
