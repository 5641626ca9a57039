#include "calibration/logs/rows.h"

#include <algorithm>
#include <array>
#include <span>

#include "support/text/text.h"

namespace orrery {
namespace {

using WordSpan = std::span<const std::string>;

/// The types of nccl-tests and rccl-tests with their bytes. Each comes before any that it starts with.
constexpr std::array<std::pair<std::string_view, Bytes>, 19> element_types = {{{"int8", 1},
                                                                               {"uint8", 1},
                                                                               {"int32", 4},
                                                                               {"uint32", 4},
                                                                               {"int64", 8},
                                                                               {"uint64", 8},
                                                                               {"int", 4},
                                                                               {"char", 1},
                                                                               {"half", 2},
                                                                               {"float16", 2},
                                                                               {"float32", 4},
                                                                               {"float64", 8},
                                                                               {"float", 4},
                                                                               {"double", 8},
                                                                               {"bfloat16", 2},
                                                                               {"f8e4m3", 1},
                                                                               {"f8e5m2", 1},
                                                                               {"fp8_e4m3", 1},
                                                                               {"fp8_e5m2", 1}}};
constexpr std::array<std::string_view, 7> reduction_words = {"none", "sum", "prod",  "max",
                                                             "min",  "avg", "mulsum"};

auto type_starting(std::string_view word) {
  return std::ranges::find_if(element_types, [&](const auto& type) { return word.starts_with(type.first); });
}

/// The words of a row from its size on; empty if none starts here.
WordSpan from_size_on(WordSpan words) {
  for (; words.size() >= 3; words = words.subspan(1)) {
    if (whole_number(words[1]) && whole_number(without_prefix(words[0])) &&
        type_starting(words[2]) != element_types.end())
      return words;
  }
  return {};
}

std::optional<PrintedNumber> printed_number(std::string_view word) {
  const std::optional<double> value = parse_number(word);
  if (!value || *value < 0) return std::nullopt;
  const std::size_t end = std::min(word.find_first_of("eE"), word.size());
  const double exponent = end < word.size() ? parse_number(word.substr(end + 1)).value_or(0) : 0;
  const std::size_t decimals = end - std::min(word.find('.'), end - 1) - 1;
  // A little over a half, because the program rounded binary fractions.
  return PrintedNumber{*value, 0.501 * std::pow(10, exponent - static_cast<double>(decimals))};
}

/// Tells a bandwidth from a count of wrong elements, and from an error such as `2e-07`.
bool has_plain_decimals(std::string_view word) {
  return word.find('.') != std::string_view::npos &&
         word.find_first_not_of("0123456789.") == std::string_view::npos;
}

/// `words` start at the first time. Each run has its time, algbw, busbw and check, and under `-I 1`
/// four more columns.
CheckedRuns checked_runs(WordSpan words) {
  for (const std::size_t in_place : {std::size_t{8}, std::size_t{4}}) {
    if (words.size() < in_place + 4 || !parse_number(words[3]) || !has_plain_decimals(words[in_place + 2]))
      continue;
    if (words[in_place + 3] == "N/A") return CheckedRuns::out_of_place;
    if (parse_number(words[in_place + 3])) return CheckedRuns::both;
  }
  return CheckedRuns::unknown;
}

/// Releases differ in whether they have redop and root, and leave them blank, so the words decide
/// and not the header.
std::optional<LoggedRow> row_of_words(WordSpan words, std::uint32_t line, const LogColumns& columns) {
  words = from_size_on(words);
  if (words.size() < 6) return std::nullopt;
  LoggedRow row;
  row.line = line;
  row.bytes = *whole_number(without_prefix(words[0]));
  const Bytes piece = *whole_number(words[1]) * type_starting(words[2])->second;
  if (piece > 0 && row.bytes % piece == 0) row.pieces = row.bytes / piece;
  words = words.subspan(3);
  if (std::ranges::find(reduction_words, words[0]) != reduction_words.end()) {
    row.reduces = words[0] != "none";
    words = words.subspan(1);
  }
  const std::size_t busbw_after_root = columns.unknown + 3;
  row.has_root = whole_number(words[0]) && words.size() > busbw_after_root &&
                 has_plain_decimals(words[busbw_after_root]);
  const std::size_t skipped = columns.unknown + (row.has_root || words[0] == "-1" ? 1 : 0);
  if (words.size() < skipped + 3) return std::nullopt;
  words = words.subspan(skipped);

  const auto time = printed_number(words[0]);
  const auto algbw = printed_number(words[1]);
  const auto busbw = printed_number(words[2]);
  const bool may_be_cut_off = words.size() == 3 && !has_plain_decimals(words[2]);
  if (!time || !algbw || !busbw || may_be_cut_off) return std::nullopt;
  const bool has_three_decimals = words[0].size() > 4 && words[0][words[0].size() - 4] == '.';
  const double unit = columns.is_in_milliseconds.value_or(has_three_decimals) ? 1000 : 1;
  row.microseconds = {time->value * unit, time->rounding * unit};
  row.algbw = *algbw;
  row.busbw = *busbw;
  row.checked = checked_runs(words);
  return row;
}

/// The value that `word` starts with, without the start of a message that is joined to it.
std::string leading_value(const std::string& word) {
  if (const auto* type = type_starting(word); type != element_types.end()) return std::string(type->first);
  for (const std::string_view reduction : reduction_words) {
    if (word.starts_with(reduction)) return std::string(reduction);
  }
  if (word.starts_with("-1")) return "-1";
  const std::string number = word.substr(0, word.find_first_not_of("0123456789."));
  return number.empty() ? word : number;
}

Bounds size_per_time(const LoggedRow& row) {
  const double kilobytes = static_cast<double>(row.bytes) / 1000;
  return Bounds{kilobytes, kilobytes} / row.microseconds.bounds();
}

/// Until mid 2020, all-gather and reduce-scatter printed the bus bandwidth as algbw too.
bool may_print_busbw_twice(const LoggedRow& row) {
  return row.pieces > 1 && row.algbw.value == row.busbw.value;
}

}  // namespace

LogColumns::LogColumns(const LogLine& header)
    : is_in_milliseconds(header.after("bytes") == "N"), has_cpu_time(header.has("cputime")) {
  const std::size_t time = header.find(has_cpu_time ? "cputime" : "time");
  for (std::size_t at = header.find("type") + 1; at < time && time < header.words.size(); ++at) {
    const std::string& title = header.words[at];
    if (title != "redop" && title != "op" && title != "root") ++unknown;
  }
}

bool LoggedRow::adds_up() const {
  constexpr double slack = 0.01;
  const Bounds ratio = algbw.bounds() / size_per_time(*this);
  const auto is_about = [&](double value) { return ratio.overlaps({value - slack, value + slack}); };
  return is_about(1) || (may_print_busbw_twice(*this) && is_about(1 - 1 / static_cast<double>(pieces)));
}

Bounds LoggedRow::bus_factor() const {
  return busbw.bounds() / (may_print_busbw_twice(*this) ? size_per_time(*this) : algbw.bounds());
}

bool starts_row(const LogLine& line) { return !from_size_on(line.words).empty(); }

bool looks_like_row(const LogLine& line) {
  for (WordSpan words = line.words; words.size() >= 6; words = words.subspan(1)) {
    if (whole_number(without_prefix(words[0])) && whole_number(words[1]) && !parse_number(words[2]))
      return std::ranges::count_if(words, has_plain_decimals) >= 2;
  }
  return false;
}

std::optional<LoggedRow> whole_row(const LogLine& line, const LogColumns& columns) {
  // The last word before a message may be only the start of a number.
  return row_of_words(WordSpan(line.words).first(line.words.size() - (line.is_cut ? 1 : 0)), line.number,
                      columns);
}

std::optional<LoggedRow> joined_row(const LogLine& first, const LogLine& rest, const LogColumns& columns) {
  constexpr std::size_t most_words = 24;
  const auto row_of = [&](Words words, std::size_t skipped) -> std::optional<LoggedRow> {
    words.insert(words.end(), rest.words.begin() + static_cast<std::ptrdiff_t>(skipped), rest.words.end());
    const std::optional<LoggedRow> row = row_of_words(words, first.number, columns);
    return row && (row->adds_up() || columns.has_cpu_time) ? row : std::nullopt;
  };
  // Most lines between the parts hold only another message's prefix.
  if (rest.is_cut && std::ranges::none_of(rest.words, has_plain_decimals)) return std::nullopt;
  Words start = first.words;
  start.resize(std::min(start.size(), most_words));
  if (first.is_cut && !rest.is_indented) {
    Words mended = start;
    mended.back() += rest.words[0];
    if (auto row = row_of(mended, 1)) return row;
  }
  for (;; start.pop_back()) {
    start.back() = leading_value(start.back());
    for (std::size_t skipped = 0; skipped < std::min(rest.words.size(), most_words); ++skipped) {
      if (auto row = row_of(start, skipped)) return row;
    }
    if (from_size_on(start).size() <= 3) return std::nullopt;
  }
}

}  // namespace orrery
