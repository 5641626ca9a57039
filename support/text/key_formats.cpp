#include "support/text/key_formats.h"

#include <fmt/core.h>

#include "support/text/misfit.h"
#include "support/text/quantities.h"

namespace orrery::as {
namespace {

Format<double> in_unit(Format<double> format, const char* unit) {
  format.unit = unit;
  return format;
}

}  // namespace

Format<bool> flag() { return {"`on` or `off`", &Value::flag}; }

Format<std::string> text(std::string description) { return {std::move(description), &Value::text}; }

Format<std::uint32_t> count(std::uint32_t least, std::uint32_t most) {
  return {most >= INT32_MAX ? fmt::format("{} or more", least) : fmt::format("{} to {}", least, most),
          [=](const Value& value) { return value.count(least, most); }};
}

Format<std::uint32_t> count(std::uint32_t least, std::function<std::uint32_t()> most,
                            const std::string& limit) {
  return {fmt::format("{} to {}", least, limit),
          [least, most = std::move(most)](const Value& value) { return value.count(least, most()); }};
}

Format<std::uint32_t> npu_among(const std::uint32_t& npus) {
  return {"an NPU of the job", [&npus](const Value& value) { return value.count(0, npus - 1); }};
}

Format<std::uint32_t> divisor_of(const std::function<std::uint32_t()>& whole, const std::string& of_what) {
  return {"a divisor of the " + of_what, [=](const Value& value) {
            const std::uint32_t divisor = value.count(1, UINT32_MAX);
            if (whole() % divisor != 0) {
              throw Misfit(value, fmt::format("is {}; give a number that divides the {} {}", divisor, whole(),
                                              of_what));
            }
            return divisor;
          }};
}

Format<Bytes> size() { return {"a size", read_size}; }

Format<Bytes> size(Bytes least, Bytes most) {
  return {fmt::format("{} B to {} B", least, most), [=](const Value& value) {
            const Bytes bytes = read_size(value);
            if (bytes < least || bytes > most)
              value.fail(fmt::format("is {}; give {} B to {} B", value.text(), least, most));
            return bytes;
          }};
}

Format<double> rate() { return in_unit({"a rate", read_bytes_per_ns}, "bytes_per_ns"); }
Format<double> byte_rate() { return in_unit({"a rate", read_rate_quoted_in_bytes}, "bytes_per_ns"); }
Format<double> nanoseconds() { return in_unit({"a time", read_nanoseconds}, "ns"); }

Format<double> plain_nanoseconds() { return {"ns", read_nanoseconds_or_plain}; }

Format<double> share() {
  return {"0% to 100%", [](const Value& value) { return read_share(value); }};
}

Format<double> small_share() { return {"0% to 100%", read_small_share}; }
Format<double> ratio() { return {"a ratio", read_ratio}; }
Format<double> non_negative() { return {"0 or more", &Value::non_negative}; }

Format<std::string> one_of(std::vector<std::string> names) {
  return {alternatives({names.begin(), names.end()}), [names](const Value& value) {
            return names[value.index_among(std::vector<std::string_view>(names.begin(), names.end()))];
          }};
}

std::string alternatives(const std::vector<std::string_view>& names) {
  std::string text;
  for (std::size_t i = 0; i < names.size(); ++i)
    text += fmt::format("{}`{}`", i == 0 ? "" : i + 1 < names.size() ? ", " : " or ", names[i]);
  return text;
}

}  // namespace orrery::as
