#include "calibration/tables/table_numbers.h"

#include <fmt/core.h>

#include "calibration/tables/cell_number.h"
#include "support/text/text.h"

namespace orrery {
namespace {

/// Of two readings of a time, drops one that no network could reach.
CellNumber possible_time(const TableRow& row) {
  constexpr double most_bytes_per_us = 1e7;
  CellNumber time(row.microseconds, false);
  if (!time.is_ambiguous()) return time;
  const CellNumber size(row.bytes, true);
  const double bytes = size.with_point.value_or(size.with_comma.value_or(0));
  std::optional<double>& shorter = time.with_point < time.with_comma ? time.with_point : time.with_comma;
  if (bytes > *shorter * most_bytes_per_us) shorter.reset();
  return time;
}

}  // namespace

TableNumbers::TableNumbers(const std::vector<TableRow>& rows, char separator) {
  for (const TableRow& row : rows) {
    for (const CellNumber& number : {CellNumber(row.nodes, true), CellNumber(row.gpus, true),
                                     CellNumber(row.bytes, true), possible_time(row)}) {
      has_points_ = has_points_ || (number.with_point && !number.with_comma);
      has_commas_ = has_commas_ || (number.with_comma && !number.with_point);
    }
    if (separator != ',' && row.microseconds.find('.') == std::string::npos) may_group_by_points_ = true;
  }
}

double TableNumbers::read(const Place& place, const std::string& text, const char* what, double least,
                          double most, bool is_whole) const {
  const CellNumber number(text, is_whole);
  const bool is_plain = !has_commas_ && !may_group_by_points_ && text.find(',') == std::string::npos;
  if (number.is_ambiguous() && has_points_ == has_commas_ && !is_plain)
    throw InputError(place, fmt::format("{} is {}, which may be {} or {}; save the table without "
                                        "thousands separators, and with two or four decimals",
                                        what, in_quotes(text), *number.with_point, *number.with_comma));
  const std::optional<double> value =
      number.with_comma && (has_commas_ || !number.with_point) ? number.with_comma : number.with_point;
  if (value && *value >= least && *value <= most) return *value;
  throw InputError(place, fmt::format("{} is {}; give a {}number from {} to {}", what, in_quotes(text),
                                      is_whole ? "whole " : "", least, most));
}

}  // namespace orrery
