// Traces of requests, as Microsoft (Azure/AzurePublicDataset) and Moonshot AI (kvcache-ai/Mooncake) publish
// them.
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <chrono>
#include <cmath>
#include <optional>

#include "support/random.h"
#include "support/text/csv_records.h"
#include "support/text/text.h"
#include "support/text/text_file.h"
#include "workload/serving/requests.h"

namespace orrery::serving {
namespace {

/// In two parts, since a double of seconds since 1970 would lose the microseconds.
struct Stamp {
  double whole_seconds = 0;
  double ns = 0;

  [[nodiscard]] double ns_after(const Stamp& other) const {
    return (whole_seconds - other.whole_seconds) * 1e9 + (ns - other.ns);
  }
};

/// Takes a number of `least` to `most` digits off `text`, and then one of the `ends` if there are any.
std::optional<int> take_digits(std::string_view& text, std::size_t least, std::size_t most,
                               std::string_view ends) {
  const std::size_t digits = std::min({text.find_first_not_of("0123456789"), text.size(), most});
  if (digits < least ||
      (!ends.empty() && (digits == text.size() || ends.find(text[digits]) == std::string_view::npos)))
    return std::nullopt;
  int number = 0;
  std::from_chars(text.data(), text.data() + digits, number);
  text.remove_prefix(digits + (ends.empty() ? 0 : 1));
  return number;
}

/// The seconds by which a zone such as `Z` or `+01:00` is ahead of UTC.
std::optional<int> parse_zone(std::string_view text) {
  if (text.empty() || text == "Z" || text == "UTC") return 0;
  if (text[0] != '+' && text[0] != '-') return std::nullopt;
  const int sign = text[0] == '+' ? 1 : -1;
  const std::string digits = replaced(text.substr(1), ":", "");
  text = digits;
  const std::optional<int> hours = take_digits(text, 2, 2, "");
  const std::optional<int> minutes = text.empty() ? 0 : take_digits(text, 2, 2, "");
  if (!hours || !minutes || !text.empty()) return std::nullopt;
  return sign * (*hours * 3600 + *minutes * 60);
}

/// Such as `2023-11-16 18:17:03.97996`, with or without a zone.
std::optional<Stamp> parse_date_and_time(std::string_view text) {
  namespace chrono = std::chrono;
  constexpr std::array<std::string_view, 5> ends = {"-/", "-/", " T", ":", ":"};
  std::array<int, ends.size()> parts{};
  for (std::size_t i = 0; i < ends.size(); ++i) {
    const std::optional<int> part = take_digits(text, i == 0 ? 4 : 1, i == 0 ? 4 : 2, ends.at(i));
    if (!part) return std::nullopt;
    parts.at(i) = *part;
  }
  const auto [year, month, day, hour, minute] = parts;
  const chrono::year_month_day date = chrono::year(year) / month / day;
  const std::size_t end = std::min(text.find_first_not_of("0123456789.,"), text.size());
  const std::optional<double> seconds = parse_number(replaced(text.substr(0, end), ",", "."));
  const std::optional<int> zone = parse_zone(trimmed(text.substr(end)));
  if (!date.ok() || hour > 23 || minute > 59 || !seconds || *seconds >= 61 || !zone) return std::nullopt;
  const auto days = static_cast<double>(chrono::sys_days(date).time_since_epoch().count());
  return Stamp{days * 86400 + hour * 3600 + minute * 60 - *zone, *seconds * 1e9};
}

/// Collects a file's requests, and puts them in order.
class TraceBuilder {
 public:
  explicit TraceBuilder(const std::string& path) { trace_.path = path; }

  [[nodiscard]] Place at(std::uint32_t line) const { return {trace_.path, line}; }

  /// The lengths are as the file spells them.
  void add(std::uint32_t line, Stamp stamp, std::string_view input, std::string_view output) {
    stamps_.push_back(stamp);
    trace_.entries.push_back({.input = length_of(input, line, "prompt"),
                              .output = length_of(output, line, "answer"),
                              .line = line,
                              .first_hash = static_cast<std::uint32_t>(trace_.hashes.size())});
  }

  /// For the latest request. Each hash is made to depend on those before it.
  void add_block(std::uint64_t id) {
    const bool is_first = trace_.entries.back().hashes++ == 0;
    trace_.hashes.push_back(random_bits(is_first ? 0 : trace_.hashes.back(), id));
  }

  RequestTrace finish() && {
    constexpr double longest_ns = 5e15;
    if (stamps_.empty()) throw InputError(at(0), "has no requests; add a line for each");
    const Stamp first =
        std::ranges::min(stamps_, {}, [&](const Stamp& one) { return one.ns_after(stamps_[0]); });
    for (std::size_t i = 0; i < stamps_.size(); ++i) {
      const double ns = std::round(stamps_[i].ns_after(first));
      if (!(ns <= longest_ns))
        throw InputError(at(trace_.entries[i].line),
                         "comes months after the first request; check both times");
      trace_.entries[i].arrival = Duration::floor_ns(ns);
    }
    std::ranges::stable_sort(trace_.entries, {}, &RequestTrace::Entry::arrival);
    return std::move(trace_);
  }

 private:
  [[nodiscard]] std::uint32_t length_of(std::string_view text, std::uint32_t line,
                                        const char* of_what) const {
    const double tokens = parse_number(text).value_or(-1);
    // `1.024` may be a thousand, and `1.000` must not pass for one.
    const bool may_be_grouped = text.size() > 4 && text[text.size() - 4] == '.';
    if (tokens < 0 || tokens > longest_text || tokens != std::floor(tokens) || may_be_grouped) {
      throw InputError(
          at(line), fmt::format("the length of the {} is {}; give a plain whole number of tokens, up to {}",
                                of_what, in_quotes(text), longest_text));
    }
    if (tokens > 0) return static_cast<std::uint32_t>(tokens);
    WarningScope::add(trace_.path + " has empty requests",
                      fmt::format("{}: the {} has no tokens, and gets one, here and in any such request",
                                  at(line).text(), of_what),
                      line);
    return 1;
  }

  RequestTrace trace_;
  std::vector<Stamp> stamps_;
};

bool is_comment(std::string_view text) { return text.starts_with('#') || text.starts_with("//"); }

void add_json_line(std::string_view text, std::uint32_t line, TraceBuilder& trace) {
  const Value request = parse_json_line(text, trace.at(line));
  Keys keys(request);
  const double milliseconds = keys.require("timestamp").non_negative();
  const double seconds = std::floor(milliseconds / 1e3);
  trace.add(line, {seconds, (milliseconds - seconds * 1e3) * 1e6}, keys.require("input_length").text(),
            keys.require("output_length").text());
  const Value* hashes = keys.find("hash_ids");
  if (hashes == nullptr || hashes->kind() == Value::Kind::null) return;
  for (const Value& hash : hashes->items()) trace.add_block(hash.integer(INT64_MIN, INT64_MAX));
}

void add_json_lines(std::string_view text, TraceBuilder& trace) {
  for (std::uint32_t line = 1; !text.empty(); ++line) {
    const std::size_t end = std::min(text.find('\n'), text.size());
    const std::string_view one = trimmed(text.substr(0, end));
    if (!one.empty() && !is_comment(one)) add_json_line(one, line, trace);
    text.remove_prefix(std::min(end + 1, text.size()));
  }
}

struct CsvHeader {
  char separator = ',';
  CsvRecord titles;
  /// Of the time, the prompt and the answer.
  std::array<std::size_t, 3> columns{};
};

CsvHeader find_header(std::string_view text, const TraceBuilder& trace) {
  constexpr std::array<std::string_view, 3> names = {"timestamp", "contexttokens", "generatedtokens"};
  constexpr std::size_t most_lines_above = 20;
  for (const char separator : {',', ';', '\t'}) {
    for (CsvRecord& record : csv_records(text, separator, most_lines_above)) {
      const auto times_named = [&](std::string_view name) {
        return std::ranges::count(record.cells, name, folded);
      };
      if (!std::ranges::all_of(names, times_named)) continue;
      CsvHeader header{separator, record};
      for (std::size_t i = 0; i < names.size(); ++i) {
        header.columns.at(i) = std::ranges::find(record.cells, names.at(i), folded) - record.cells.begin();
        if (times_named(names.at(i)) > 1)
          throw InputError(
              trace.at(record.line),
              "has the column " + in_quotes(record.cells[header.columns.at(i)]) + " twice; rename one");
      }
      return header;
    }
  }
  throw InputError(
      trace.at(0),
      "is no trace of requests; give a CSV with the columns TIMESTAMP, ContextTokens and "
      "GeneratedTokens, or a JSON object on each line with timestamp, input_length and output_length");
}

void add_csv_rows(std::string_view text, TraceBuilder& trace) {
  const auto [separator, titles, columns] = find_header(text, trace);
  const auto [time, input, output] = columns;
  for (const CsvRecord& record : csv_records(text, separator)) {
    if (record.line <= titles.line || record.cells == titles.cells) continue;
    if (const std::string fault = misfit_of(record, titles); !fault.empty())
      throw InputError(trace.at(record.line), fault);
    const std::string& cell = record.cells[time];
    std::optional<Stamp> stamp = parse_date_and_time(cell);
    if (const std::optional<double> seconds =
            parse_number(separator == ',' ? cell : replaced(cell, ",", ".")))
      stamp = {std::floor(*seconds), (*seconds - std::floor(*seconds)) * 1e9};
    if (!stamp) {
      throw InputError(
          trace.at(record.line),
          fmt::format("the time is {}; give one such as 2023-11-16 18:17:03.98, or a number of seconds",
                      in_quotes(cell)));
    }
    trace.add(record.line, *stamp, record.cells[input], record.cells[output]);
  }
}

bool has_json_lines(std::string_view text) {
  for (text = trimmed(text); is_comment(text);)
    text = trimmed(text.substr(std::min(text.find('\n'), text.size())));
  return text.starts_with('{');
}

}  // namespace

RequestTrace read_request_trace(const std::string& path) {
  const std::string text = read_text_file(path);
  TraceBuilder trace(path);
  has_json_lines(text) ? add_json_lines(text, trace) : add_csv_rows(text, trace);
  return std::move(trace).finish();
}

}  // namespace orrery::serving
