#include "engine/support/quantities.h"

#include <fmt/core.h>

#include <charconv>
#include <cmath>
#include <string>

#include "engine/support/text.h"

namespace orrery {
namespace {

struct Split {
  double number;
  std::string unit;
};

/// A number that is not negative, and what follows it.
std::optional<Split> split(std::string_view text) {
  text = trimmed(text);
  if (text.starts_with('+')) text.remove_prefix(1);
  double number = 0;
  const auto [end, fault] = std::from_chars(text.data(), text.data() + text.size(), number);
  if (fault != std::errc() || !std::isfinite(number) || number < 0) return std::nullopt;
  return Split{number, std::string(trimmed(text.substr(static_cast<std::size_t>(end - text.data()))))};
}

std::optional<double> prefix_factor(const std::string& prefix) {
  if (prefix.empty()) return 1;
  const std::string word = folded(prefix);
  const std::size_t power = word.empty() ? std::string::npos : std::string_view("kmgtp").find(word[0]);
  if (power == std::string::npos || (word.size() > 1 && word.substr(1) != "i")) return std::nullopt;
  return std::pow(word.size() > 1 ? 1024.0 : 1000.0, static_cast<double>(power + 1));
}

bool remove_ending(std::string& text, std::string_view ending) {
  if (text.size() < ending.size() || folded(text.substr(text.size() - ending.size())) != ending) return false;
  text.resize(text.size() - ending.size());
  return true;
}

std::optional<double> bytes_in_unit(std::string unit) {
  const bool is_bytes = unit.ends_with('B') || remove_ending(unit, "bytes") || remove_ending(unit, "byte");
  const bool is_bits =
      !is_bytes && (unit.ends_with('b') || remove_ending(unit, "bits") || remove_ending(unit, "bit"));
  if (!is_bytes && !is_bits) return std::nullopt;
  remove_ending(unit, "b");
  const std::optional<double> factor = prefix_factor(unit);
  return factor ? std::optional(*factor / (is_bits ? 8 : 1)) : std::nullopt;
}

std::optional<double> bare(const Split& parts, double unit) {
  return unit > 0 || parts.number == 0 ? std::optional(parts.number * unit) : std::nullopt;
}

[[noreturn]] void refuse(const Value& value, const char* wanted) {
  value.fail(fmt::format("is {}; give {}", in_quotes(value.text()), wanted));
}

}  // namespace

std::optional<double> parse_nanoseconds(std::string_view text, double bare_unit) {
  const std::optional<Split> parts = split(text);
  if (!parts) return std::nullopt;
  if (parts->unit.empty()) return bare(*parts, bare_unit);
  const std::string unit = folded(parts->unit);
  const std::initializer_list<std::pair<std::string_view, double>> units = {
      {"fs", 1e-6}, {"ps", 1e-3}, {"ns", 1},     {"us", 1e3},   {"\u00b5s", 1e3}, {"\u03bcs", 1e3},
      {"ms", 1e6},  {"s", 1e9},   {"min", 60e9}, {"h", 3600e9}, {"d", 86400e9},   {"y", 365 * 86400e9}};
  for (const auto& [name, nanoseconds] : units) {
    if (unit == name) return parts->number * nanoseconds;
  }
  return std::nullopt;
}

std::optional<double> parse_bytes_per_ns(std::string_view text, double bare_unit) {
  std::optional<Split> parts = split(text);
  if (!parts) return std::nullopt;
  if (parts->unit.empty()) return bare(*parts, bare_unit);
  if (!remove_ending(parts->unit, "/s") && !remove_ending(parts->unit, "ps")) return std::nullopt;
  const std::optional<double> bytes = bytes_in_unit(parts->unit);
  return bytes ? std::optional(parts->number * *bytes / 1e9) : std::nullopt;
}

double read_nanoseconds(const Value& value) {
  constexpr double longest_ns = 9e15;
  const std::optional<double> nanoseconds = parse_nanoseconds(value.text());
  if (!nanoseconds) refuse(value, "a time with its unit, such as 500ns, 1.5us, 10ms or 2s");
  if (*nanoseconds >= longest_ns) refuse(value, "a time under the limit of 104 days");
  return *nanoseconds;
}

Duration read_duration(const Value& value) { return Duration::nearest_ps(read_nanoseconds(value)); }

Bytes read_size(const Value& value) {
  std::optional<Split> parts = split(value.text());
  // Nobody gives a size in bits, so here a small b is a byte too.
  if (parts && parts->unit.ends_with('b')) parts->unit.back() = 'B';
  const std::optional<double> unit = !parts                ? std::nullopt
                                     : parts->unit.empty() ? 1
                                                           : bytes_in_unit(parts->unit);
  if (!unit) refuse(value, "a size with its unit, such as 4096B, 64KiB, 256MiB or 1GB");
  if (parts->number * *unit > static_cast<double>(max_transfer_bytes))
    refuse(value, "a size under the limit of 1 PiB");
  return static_cast<Bytes>(std::llround(parts->number * *unit));
}

double read_bytes_per_ns(const Value& value) {
  const double rate = parse_bytes_per_ns(value.text()).value_or(0);
  if (!(rate > 0 && std::isfinite(rate)))
    refuse(value, "a rate above 0 with its unit, such as 400Gb/s (bits) or 450GB/s (bytes)");
  return rate;
}

double read_flops(const Value& value) {
  std::optional<Split> parts = split(value.text());
  const bool has_unit =
      parts && (remove_ending(parts->unit, "flop/s") || remove_ending(parts->unit, "flops"));
  const double flops = has_unit ? parts->number * prefix_factor(parts->unit).value_or(0) : 0;
  if (flops <= 0) refuse(value, "a rate above 0 with its unit, such as 400TFLOP/s");
  return flops;
}

double read_share(const Value& value, double most) {
  const std::optional<Split> parts = split(value.text());
  const double share = !parts                ? -1
                       : parts->unit == "%"  ? parts->number / 100
                       : parts->unit.empty() ? parts->number
                                             : -1;
  if (share < 0 || share > most) refuse(value, fmt::format("a share from 0% to {:g}%", most * 100).c_str());
  return share;
}

double read_ratio(const Value& value) {
  const std::optional<Split> parts = split(value.text());
  double ratio = parts && (parts->unit.empty() || parts->unit == "x") ? parts->number : 0;
  if (parts && parts->unit.starts_with(':'))
    ratio = parts->number / parse_number(parts->unit.substr(1)).value_or(0);
  if (!(ratio > 0 && ratio <= 1e6)) refuse(value, "a ratio above 0, such as 2, 1.5x or 3:1");
  return ratio;
}

}  // namespace orrery
