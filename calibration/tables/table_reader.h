#pragma once

#include "calibration/measurements.h"
#include "support/warnings.h"

namespace orrery {

/// A CSV of measurements, as a script or a spreadsheet of any country saves it.
class Table {
 public:
  /// Looks for the header, and with it the separator. `text` must outlive the table.
  Table(std::string path, std::string_view text);

  /// Whether there is a header with these two columns, which a log of nccl-tests never has.
  [[nodiscard]] bool has_sizes_and_times() const { return has_sizes_and_times_; }

  /// The hints stand for columns that are missing.
  [[nodiscard]] FileReading read(const RunHints& hints, Warnings& warnings) const;

 private:
  std::string path_;
  std::string_view text_;
  char separator_ = ',';
  std::uint32_t header_line_ = 0;
  bool has_sizes_and_times_ = false;
};

}  // namespace orrery
