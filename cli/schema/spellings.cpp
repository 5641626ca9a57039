#include "cli/schema/spellings.h"

#include <cctype>

namespace orrery {
namespace {

std::string either_case(char letter) {
  const auto code = static_cast<unsigned char>(letter);
  if (std::isalpha(code) == 0) return {letter};
  return {'[', static_cast<char>(std::tolower(code)), static_cast<char>(std::toupper(code)), ']'};
}

/// `pattern` must have no letters in classes or escapes.
std::string in_any_case(std::string_view pattern) {
  std::string loose;
  for (const char letter : pattern) loose += either_case(letter);
  return loose;
}

std::string name_pattern(std::string_view name) {
  std::string pattern;
  unsigned char previous = 0;
  for (const char letter : name) {
    const auto code = static_cast<unsigned char>(letter);
    const bool is_gap = letter == '-' || letter == '_' || letter == ' ';
    // The words of `FullyConnected` may be set apart too.
    if (is_gap || (std::islower(previous) != 0 && std::isupper(code) != 0)) pattern += "[-_ ]?";
    if (std::string_view("^$\\.*+?()[]{}|").find(letter) != std::string_view::npos) pattern += '\\';
    if (!is_gap) pattern += either_case(letter);
    previous = code;
  }
  return pattern;
}

}  // namespace

std::string any_spelling_of(const std::vector<std::string>& names) {
  std::string pattern;
  for (const std::string& name : names) pattern += (pattern.empty() ? "" : "|") + name_pattern(name);
  return "(" + pattern + ")";
}

std::string pattern_of(Quantity quantity) {
  const std::string number = R"(\s*\+?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?\s*)";
  const auto with_unit = [&](const std::string& unit) { return "^" + number + "(" + unit + ")\\s*$"; };
  const std::string bytes = "((k|m|g|t|p)i?)?(b|bytes?|bits?)";
  switch (quantity) {
    case Quantity::time:
      return with_unit(
                 in_any_case("(f|p|n|u|\u00b5|\u03bc|m|pico|nano|micro|milli)?s(ec(ond)?s?)?|min|h|d|y")) +
             "|^0$";
    case Quantity::size:
      return with_unit(in_any_case(bytes + "|(k|m|g|t|p)i|"));
    case Quantity::rate:
      // A link's speed, such as 400G, is in bits and needs no "/s".
      return with_unit(in_any_case(bytes + " ?(/ ?s|/sec|ps)|(m|g|t)(e|be|bit|ig|ige)?") + "|[mMgGtT]b");
    case Quantity::share:
      return with_unit("%|/" + number + "|");
    case Quantity::ratio:
      return with_unit("x|:" + number + "|");
    case Quantity::number:
      break;
  }
  return "^-?" + number + "$";
}

}  // namespace orrery
