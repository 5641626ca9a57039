#include "support/text/quantities.h"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>
#include <charconv>
#include <cmath>
#include <string>

#include "support/text/text.h"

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
  std::string unit(end, text.data() + text.size());
  // Text that was copied from a page or a spreadsheet has no-break and thin spaces before its unit.
  for (const std::string_view blank : {" ", "\t", "\u00a0", "\u2009", "\u202f"})
    unit = replaced(unit, blank, "");
  return Split{number, unit};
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

/// Bytes per second for the customary names of link speeds, which are in bits: 400G, 800GbE,
/// 100GigE, 1.6T, 400Gb.
std::optional<double> link_speed_unit(const std::string& unit) {
  const std::string word = folded(unit);
  const bool has_prefix = !word.empty() && std::string_view("mgt").find(word[0]) != std::string_view::npos;
  if (!has_prefix || unit.ends_with('B')) return std::nullopt;
  for (const std::string_view ending : {"", "e", "b", "be", "bit", "ig", "ige"}) {
    if (word.substr(1) == ending) return *prefix_factor(word.substr(0, 1)) / 8;
  }
  return std::nullopt;
}

/// Only the case of the b tells bytes from bits, so a unit written all in one case, such as `GBPS`
/// or `gb/s`, is ambiguous.
bool hides_bits_or_bytes(const std::string& unit) {
  const auto has = [&](int (*test)(int)) {
    return std::ranges::any_of(unit, [&](unsigned char letter) { return test(letter) != 0; });
  };
  if (has(::islower) && has(::isupper)) return false;
  return unit.ends_with("BPS") || (unit.size() > 3 && unit.ends_with("b/s"));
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
  std::string unit = folded(parts->unit);
  for (const std::string_view spelt_out : {"seconds", "second", "secs", "sec"}) {
    if (remove_ending(unit, spelt_out)) unit += 's';
  }
  const std::initializer_list<std::pair<std::string_view, double>> units = {
      {"fs", 1e-6},     {"ps", 1e-3},     {"picos", 1e-3}, {"ns", 1},           {"nanos", 1},    {"us", 1e3},
      {"\u00b5s", 1e3}, {"\u03bcs", 1e3}, {"micros", 1e3}, {"ms", 1e6},         {"millis", 1e6}, {"s", 1e9},
      {"min", 60e9},    {"h", 3600e9},    {"d", 86400e9},  {"y", 365 * 86400e9}};
  for (const auto& [name, nanoseconds] : units) {
    if (unit == name) return parts->number * nanoseconds;
  }
  return std::nullopt;
}

std::optional<double> parse_bytes_per_ns(std::string_view text, double bare_unit) {
  std::optional<Split> parts = split(text);
  if (!parts) return std::nullopt;
  if (parts->unit.empty()) return bare(*parts, bare_unit);
  std::string& unit = parts->unit;
  const bool is_per_second =
      remove_ending(unit, "/s") || remove_ending(unit, "/sec") || remove_ending(unit, "ps");
  const std::optional<double> bytes = is_per_second ? bytes_in_unit(unit) : link_speed_unit(unit);
  return bytes ? std::optional(parts->number * *bytes / 1e9) : std::nullopt;
}

double read_nanoseconds(const Value& value) {
  constexpr double longest_ns = 9e15;
  const std::optional<double> nanoseconds = parse_nanoseconds(value.text());
  if (!nanoseconds) refuse(value, "a time with its unit, such as 500ns, 1.5us, 10ms or 2s");
  if (*nanoseconds >= longest_ns) refuse(value, "a time under the limit of 104 days");
  return *nanoseconds;
}

Bytes read_size(const Value& value) {
  std::optional<Split> parts = split(value.text());
  // Sizes are rarely meant in bits, so here a small b is a byte too.
  const bool has_small_b = parts && parts->unit.ends_with('b');
  if (has_small_b) parts->unit.back() = 'B';
  if (parts && parts->unit.size() == 2 && parts->unit[1] == 'i') parts->unit += 'B';
  const std::optional<double> unit = !parts                ? std::nullopt
                                     : parts->unit.empty() ? 1
                                                           : bytes_in_unit(parts->unit);
  if (!unit) refuse(value, "a size with its unit, such as 4096B, 64KiB, 256MiB or 1GB");
  if (parts->number * *unit > static_cast<double>(max_transfer_bytes))
    refuse(value, "a size under the limit of 1 PiB");
  if (has_small_b) {
    const std::string prefix = parts->unit.substr(0, parts->unit.size() - 1);
    value.warn(
        fmt::format("is {0}, which is read as bytes, though a small b means bits in a rate; write {1:g}{2}B "
                    "for bytes or {1:g}{2}bit for bits",
                    in_quotes(value.text()), parts->number, prefix));
  }
  return static_cast<Bytes>(std::llround(parts->number * *unit));
}

double read_bytes_per_ns(const Value& value) {
  const double rate = parse_bytes_per_ns(value.text()).value_or(0);
  if (!(rate > 0 && std::isfinite(rate)))
    refuse(value, "a rate above 0 with its unit, such as 400Gb/s (bits) or 450GB/s (bytes)");
  if (const std::string unit = split(value.text())->unit; hides_bits_or_bytes(unit)) {
    value.warn(fmt::format("is {}, which is read as {} a second; write Gb/s for bits or GB/s for bytes",
                           in_quotes(value.text()), unit.ends_with("BPS") ? "bytes" : "bits"));
  }
  return rate;
}

double read_rate_quoted_in_bytes(const Value& value) {
  const double rate = read_bytes_per_ns(value);
  if (const std::string unit = split(value.text())->unit; unit.size() == 1) {
    value.warn(
        fmt::format("is {}, which is read as bits a second, as a link's speed is; write {}B/s for bytes",
                    in_quotes(value.text()), value.text()));
  }
  return rate;
}

double read_flops(const Value& value) {
  std::optional<Split> parts = split(value.text());
  const auto spellings = {"flop/s", "flops/s", "flops", "flop", "f/s", "f"};
  const bool is_flops = parts && std::ranges::any_of(spellings, [&](const char* unit) {
                          return remove_ending(parts->unit, unit);
                        });
  const double flops = is_flops ? parts->number * prefix_factor(parts->unit).value_or(0) : 0;
  if (flops <= 0) refuse(value, "a rate above 0 with its unit, such as 400TFLOP/s");
  return flops;
}

double read_share(const Value& value, double most) {
  const std::optional<Split> parts = split(value.text());
  double share = parts && parts->unit.empty() ? parts->number : -1;
  if (parts && parts->unit == "%") share = parts->number / 100;
  if (parts && parts->unit.starts_with('/'))
    share = parts->number / parse_number(parts->unit.substr(1)).value_or(0);
  if (!(share >= 0 && share <= most))
    refuse(value, fmt::format("a share from 0% to {:g}%", most * 100).c_str());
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

double read_small_share(const Value& value) {
  const double share = read_share(value);
  if (share == 1 && !has_unit(value)) value.warn("is 1, which is read as 100%; write 1% or 100%");
  return share;
}

bool has_unit(const Value& value) {
  const std::optional<Split> parts = split(value.text());
  return parts && !parts->unit.empty();
}

double read_nanoseconds_or_plain(const Value& value) {
  return has_unit(value) ? read_nanoseconds(value) : value.non_negative();
}

}  // namespace orrery
