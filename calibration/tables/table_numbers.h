#pragma once

#include <string>
#include <vector>

#include "support/error.h"

namespace orrery {

struct TableRow {
  Place place;
  std::string gpu, version, nodes, gpus, collective, bytes, microseconds;
};

/// Reads numbers by the decimal mark that the table's unambiguous ones have.
class TableNumbers {
 public:
  TableNumbers(const std::vector<TableRow>& rows, char separator);

  [[nodiscard]] bool has_decimal_commas() const { return has_commas_; }
  /// Throws InputError if `text` is out of range, or can be read in two ways.
  [[nodiscard]] double read(const Place& place, const std::string& text, const char* what, double least,
                            double most, bool is_whole = true) const;

 private:
  bool has_points_ = false;
  bool has_commas_ = false;
  /// Among times such as 691, a time such as 1.362 may well be in thousands.
  bool may_group_by_points_ = false;
};

}  // namespace orrery
