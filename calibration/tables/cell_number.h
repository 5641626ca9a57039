#pragma once

#include <optional>
#include <string_view>

namespace orrery {

/// A number as a spreadsheet shows it. `1,024` has a value under either decimal mark, and only the
/// rest of the table can tell which is meant.
struct CellNumber {
  /// With `is_whole`, a reading that has a fraction is none.
  CellNumber(std::string_view text, bool is_whole);

  [[nodiscard]] bool is_ambiguous() const { return with_point && with_comma && *with_point != *with_comma; }

  std::optional<double> with_point;
  std::optional<double> with_comma;
};

}  // namespace orrery
