#include "calibration/tables/cell_number.h"

#include <cmath>
#include <string>

#include "support/text/text.h"

namespace orrery {
namespace {

/// `text` with each mark that can only group digits made a space.
std::string with_plain_grouping(std::string_view text) {
  std::string plain(text);
  for (const std::string_view mark : {"\u00a0", "\u202f", "\u2009", "\u2019", "'"})
    plain = replaced(plain, mark, " ");
  return std::string(trimmed(plain));
}

/// `digits` without the marks between its groups; nothing if they are not where thousands go. Groups
/// before the last may have two digits, as in India.
std::optional<std::string> ungrouped(std::string_view digits, char grouping) {
  const std::string marks = {grouping, ' '};
  std::string joined;
  for (std::size_t at = 0; (at = digits.find_first_of(marks)) != std::string_view::npos;) {
    const bool is_group = joined.empty() ? at >= 1 && at <= 3 && digits[0] != '0' : at == 2 || at == 3;
    if (!is_group) return std::nullopt;
    joined += digits.substr(0, at);
    digits.remove_prefix(at + 1);
  }
  if (!joined.empty() && digits.size() != 3) return std::nullopt;
  return joined.append(digits);
}

std::optional<double> number_under(const std::string& text, char decimal_mark, bool is_whole) {
  const char grouping = decimal_mark == '.' ? ',' : '.';
  const std::size_t end = std::min(text.find_first_of(std::string{decimal_mark, 'e', 'E'}), text.size());
  const std::optional<std::string> digits = ungrouped(std::string_view(text).substr(0, end), grouping);
  std::string rest = text.substr(end);
  if (!digits || rest.find(grouping) != std::string::npos) return std::nullopt;
  if (digits->size() != end && rest.find_first_of("eE") != std::string::npos) return std::nullopt;
  if (rest.starts_with(decimal_mark)) rest[0] = '.';
  const std::optional<double> number = parse_number(*digits + rest);
  return number && (!is_whole || std::floor(*number) == *number) ? number : std::nullopt;
}

}  // namespace

CellNumber::CellNumber(std::string_view text, bool is_whole)
    : with_point(number_under(with_plain_grouping(text), '.', is_whole)),
      with_comma(number_under(with_plain_grouping(text), ',', is_whole)) {}

}  // namespace orrery
