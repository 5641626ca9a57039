#include "support/text/value.h"

#include <fmt/format.h>

#include <charconv>
#include <cmath>
#include <filesystem>

#include "support/text/text.h"
#include "support/text/text_file.h"
#include "support/warnings.h"

namespace orrery {

std::string Value::text() const {
  if (kind_ == Kind::list && children_.size() == 1) return children_[0].text();
  if (kind_ == Kind::null) fail("has no value; give one or remove the key");
  if (kind_ != Kind::scalar) fail("is a list or a map; give a single value");
  return std::string(trimmed(text_));
}

double Value::number() const {
  const std::optional<double> parsed = parse_number(text());
  if (!parsed) fail(fmt::format("is {}; give a plain number, such as 12 or 0.5", in_quotes(text())));
  return *parsed;
}

double Value::non_negative() const {
  if (number() < 0) fail(fmt::format("is {}; give 0 or more", text()));
  return number();
}

double Value::positive() const {
  if (number() <= 0) fail(fmt::format("is {}; give a number above 0", text()));
  return number();
}

std::int64_t Value::integer(std::int64_t least, std::int64_t most) const {
  const std::string digits = text();
  std::int64_t whole = 0;
  const auto [end, fault] = std::from_chars(digits.data(), digits.data() + digits.size(), whole);
  bool valid = fault == std::errc() && end == digits.data() + digits.size();
  if (const auto real = parse_number(digits); !valid && real) {
    valid = *real == std::floor(*real) && std::abs(*real) < 0x1p63;
    if (valid) whole = static_cast<std::int64_t>(*real);
  }
  if (!valid || whole < least || whole > most) {
    fail(fmt::format("is {}; give a whole number from {} to {}", in_quotes(digits), least, most));
  }
  return whole;
}

bool Value::flag() const {
  if (const std::optional<bool> parsed = parse_flag(text())) return *parsed;
  fail(fmt::format("is {}; give true or false (or 1 or 0)", in_quotes(text())));
}

std::span<const Value> Value::items() const {
  if (kind_ == Kind::scalar || kind_ == Kind::map) return {this, 1};
  return children_;
}

std::span<const Value> Value::entries() const {
  if (kind_ == Kind::null && key_.empty()) fail("is empty; fill in its keys");
  if (kind_ != Kind::map && kind_ != Kind::null) fail("is not a map; write it as keys with values");
  return children_;
}

std::size_t Value::index_among(std::span<const std::string_view> names) const {
  const std::string wanted = folded(text());
  for (std::size_t i = 0; i < names.size(); ++i) {
    if (folded(names[i]) == wanted) return i;
  }
  fail(fmt::format("is {}, which is unknown; {}", in_quotes(text()), offer_choices(wanted, names)));
}

std::string locate_file(const Value& given) {
  std::string beside = std::filesystem::path(given.place().file).parent_path() / given.text();
  if (file_exists(beside)) return beside;
  if (file_exists(given.text())) return given.text();
  given.fail(
      fmt::format("names {}, which is neither beside this file nor in the working directory; check the path",
                  in_quotes(given.text())));
}

void Value::fail(const std::string& complaint) const {
  throw InputError(place(), (key_.empty() ? "the content" : in_quotes(key_)) + " " + complaint);
}

void Value::warn(const std::string& remark) const {
  const std::string text = in_quotes(key_) + " " + remark;
  WarningScope::add(text, place().text() + ": " + text);
}

Value Value::empty_map(std::string key) const {
  Value map;
  map.file_ = file_;
  map.line_ = line_;
  map.key_ = std::move(key);
  map.kind_ = Kind::map;
  return map;
}

}  // namespace orrery
