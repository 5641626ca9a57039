#include "support/text/text.h"

#include <fmt/core.h>
#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <numeric>
#include <utility>
#include <vector>

namespace orrery {
namespace {

constexpr std::size_t longest_quote = 80;

/// The Damerau-Levenshtein distance (optimal string alignment): letters added, dropped, replaced,
/// or swapped with a neighbour.
std::size_t edit_distance(std::string_view from, std::string_view to) {
  std::vector<std::size_t> row(to.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  std::vector<std::size_t> above = row;
  for (std::size_t i = 1; i <= from.size(); ++i) {
    const std::vector<std::size_t> two_above = std::exchange(above, row);
    row[0] = i;
    for (std::size_t j = 1; j <= to.size(); ++j) {
      row[j] = std::min({above[j - 1] + (from[i - 1] == to[j - 1] ? 0 : 1), above[j] + 1, row[j - 1] + 1});
      if (i > 1 && j > 1 && from[i - 1] == to[j - 2] && from[i - 2] == to[j - 1])
        row[j] = std::min(row[j], two_above[j - 2] + 1);
    }
  }
  return row.back();
}

}  // namespace

std::string printable(std::string_view text) {
  std::string result;
  for (const char letter : text) {
    const auto code = static_cast<unsigned char>(letter);
    if (code < 0x20 || code == 0x7f) {
      result += fmt::format("\\x{:02x}", code);
    } else {
      result += letter;
    }
  }
  return result;
}

std::string in_quotes(std::string_view text) {
  return fmt::format("'{}{}'", printable(text.substr(0, longest_quote)),
                     text.size() > longest_quote ? "..." : "");
}

std::string_view trimmed(std::string_view text) {
  constexpr std::string_view blanks = " \t\r\n";
  const std::size_t first = text.find_first_not_of(blanks);
  if (first == std::string_view::npos) return {};
  return text.substr(first, text.find_last_not_of(blanks) - first + 1);
}

std::string replaced(std::string_view text, std::string_view from, std::string_view to) {
  std::string result;
  for (std::size_t at = text.find(from); at != std::string_view::npos; at = text.find(from)) {
    result.append(text.substr(0, at)).append(to);
    text.remove_prefix(at + from.size());
  }
  return result.append(text);
}

std::string folded(std::string_view text) {
  std::string result;
  for (const char letter : trimmed(text)) {
    if (letter == '-' || letter == '_' || letter == ' ') continue;
    result += letter >= 'A' && letter <= 'Z' ? static_cast<char>(letter - 'A' + 'a') : letter;
  }
  return result;
}

bool is_plain_word(std::string_view text) {
  const auto is_plain = [](unsigned char letter) { return std::isalnum(letter) != 0 || letter == '-'; };
  return !text.empty() && std::isalpha(static_cast<unsigned char>(text[0])) != 0 &&
         std::ranges::all_of(text, is_plain);
}

std::string_view nearest(std::string_view name, std::span<const std::string_view> known) {
  const std::string wanted = folded(name.substr(0, longest_quote));
  std::string_view best;
  std::size_t least = SIZE_MAX;
  for (const std::string_view candidate : known) {
    const std::size_t distance = edit_distance(wanted, folded(candidate));
    if (distance < least) {
      least = distance;
      best = candidate;
    }
  }
  return best;
}

bool is_misspelling(std::string_view name, std::string_view meant) {
  constexpr std::size_t most_edits = 3;
  const std::string given = folded(name.substr(0, longest_quote));
  const std::string wanted = folded(meant);
  return edit_distance(given, wanted) <= std::min(std::max(given.size(), wanted.size()) / 3, most_edits);
}

std::string_view likely_meant(std::string_view name, std::span<const std::string_view> known) {
  constexpr std::size_t shortest_stem = 4;
  if (const std::string_view closest = nearest(name, known); is_misspelling(name, closest)) return closest;
  const std::string given = folded(name);
  const auto found = std::ranges::find_if(known, [&](std::string_view candidate) {
    return given.size() >= shortest_stem && folded(candidate).starts_with(given);
  });
  return found != known.end() ? *found : std::string_view();
}

std::string offer_choices(std::string_view name, std::span<const std::string_view> known) {
  const std::string_view meant = likely_meant(name, known);
  if (meant.empty()) return fmt::format("give one of {}", fmt::join(known, ", "));
  return fmt::format("did you mean '{}'? The choices are {}", meant, fmt::join(known, ", "));
}

std::optional<double> parse_number(std::string_view text) {
  text = trimmed(text);
  if (text.starts_with('+')) text.remove_prefix(1);
  double number = 0;
  const auto [end, fault] = std::from_chars(text.data(), text.data() + text.size(), number);
  if (fault != std::errc() || end != text.data() + text.size() || !std::isfinite(number)) return std::nullopt;
  return number;
}

std::optional<bool> parse_flag(std::string_view text) {
  const std::string word = folded(text);
  if (word == "true" || word == "yes" || word == "on") return true;
  if (word == "false" || word == "no" || word == "off") return false;
  const std::optional<double> number = parse_number(trimmed(text));
  return number ? std::optional(*number != 0) : std::nullopt;
}

}  // namespace orrery
