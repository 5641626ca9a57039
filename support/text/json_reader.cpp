#include <algorithm>
#include <nlohmann/json.hpp>
#include <sstream>

#include "support/text/text.h"
#include "support/text/text_file.h"
#include "support/text/value_builder.h"

namespace orrery {
namespace {

/// Builds a Value, with line numbers, from the SAX events of nlohmann-json.
class JsonEvents final : public nlohmann::json_sax<nlohmann::json> {
 public:
  JsonEvents(std::string_view text, const std::string& file, std::uint32_t first_line = 1)
      : text_(text), file_(file), stream_(std::string(text)), builder_(file), line_(first_line) {}

  Value parse() {
    if (!trimmed(text_).empty()) {
      nlohmann::json::sax_parse(stream_, this, nlohmann::json::input_format_t::json, /*strict=*/true,
                                /*ignore_comments=*/true);
    }
    return builder_.finish();
  }

  bool null() override {
    builder_.add_null(line());
    return true;
  }
  bool boolean(bool value) override { return scalar(value ? "true" : "false"); }
  bool number_integer(number_integer_t value) override { return scalar(std::to_string(value)); }
  bool number_unsigned(number_unsigned_t value) override { return scalar(std::to_string(value)); }
  bool number_float(number_float_t /*value*/, const string_t& digits) override { return scalar(digits); }
  bool string(string_t& value) override { return scalar(value); }
  bool binary(binary_t& /*value*/) override { return false; }
  bool key(string_t& value) override { return scalar(value); }
  bool start_object(std::size_t /*size*/) override { return open(Value::Kind::map); }
  bool start_array(std::size_t /*size*/) override { return open(Value::Kind::list); }
  bool end_object() override { return end_array(); }
  bool end_array() override {
    builder_.close();
    return true;
  }

  bool parse_error(std::size_t /*position*/, const std::string& /*token*/,
                   const nlohmann::json::exception& fault) override {
    std::string_view reason = fault.what();
    if (const std::size_t dash = reason.find(" - "); dash != std::string_view::npos)
      reason.remove_prefix(dash + 3);
    constexpr std::size_t longest_reason = 200;
    throw InputError({file_, line()}, "is not valid JSON (" + printable(reason.substr(0, longest_reason)) +
                                          "); check the brackets, commas and quotes here");
  }

 private:
  bool scalar(std::string text) {
    builder_.add_scalar(std::move(text), line());
    return true;
  }

  bool open(Value::Kind kind) {
    builder_.open(kind, line());
    return true;
  }

  /// The current line. The parser reads one character past a number, so the last character read is
  /// not counted.
  std::uint32_t line() {
    const std::streamoff read = stream_.rdbuf()->pubseekoff(0, std::ios::cur, std::ios::in);
    const auto upto = static_cast<std::size_t>(std::max<std::streamoff>(read - 1, 0));
    for (; counted_ < upto; ++counted_) line_ += text_[counted_] == '\n' ? 1 : 0;
    return line_;
  }

  std::string_view text_;
  std::string file_;
  std::istringstream stream_;
  ValueBuilder builder_;
  std::size_t counted_ = 0;
  std::uint32_t line_;
};

nlohmann::json json_of(const Value& value) {
  nlohmann::json json;
  if (value.is_scalar()) json = value.text();
  if (value.is_map()) {
    for (const Value& entry : value.entries()) json[entry.key()] = json_of(entry);
  } else if (value.kind() == Value::Kind::list) {
    json = nlohmann::json::array();
    for (const Value& item : value.items()) json.push_back(json_of(item));
  }
  return json;
}

}  // namespace

std::string Value::as_json() const {
  return json_of(*this).dump(-1, ' ', false, nlohmann::json::error_handler_t::replace);
}

Value parse_json(std::string_view text, const std::string& file) { return JsonEvents(text, file).parse(); }

Value parse_json_line(std::string_view text, const Place& place) {
  return JsonEvents(text, place.file, place.line).parse();
}

Value read_json_file(const std::string& path) { return parse_json(read_text_file(path), path); }

}  // namespace orrery
