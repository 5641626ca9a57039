#pragma once

#include <cstdint>
#include <initializer_list>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "support/error.h"

namespace orrery {

/// A node of a parsed JSON or YAML file, with its file and line for error messages. The accessors
/// are lenient about form (quoted numbers, any letter case, a scalar for a one-entry list) and
/// throw InputError for anything else.
class Value {
 public:
  enum class Kind : std::uint8_t { null, scalar, list, map };

  [[nodiscard]] Kind kind() const { return kind_; }
  [[nodiscard]] bool is_map() const { return kind_ == Kind::map; }
  [[nodiscard]] bool is_scalar() const { return kind_ == Kind::scalar; }
  /// Its key in the enclosing map; the entries of a list have the list's key.
  [[nodiscard]] const std::string& key() const { return key_; }
  [[nodiscard]] Place place() const { return {*file_, line_}; }

  [[nodiscard]] std::string text() const;
  [[nodiscard]] double number() const;
  [[nodiscard]] double non_negative() const;
  [[nodiscard]] double positive() const;
  [[nodiscard]] std::int64_t integer(std::int64_t least, std::int64_t most) const;
  [[nodiscard]] std::uint32_t count(std::uint32_t least, std::uint32_t most) const {
    return static_cast<std::uint32_t>(integer(least, most));
  }
  [[nodiscard]] bool flag() const;
  [[nodiscard]] std::span<const Value> items() const;
  [[nodiscard]] std::span<const Value> entries() const;

  template <class Meaning>
  [[nodiscard]] Meaning choice(std::initializer_list<std::pair<std::string_view, Meaning>> options) const {
    std::vector<std::string_view> names;
    for (const auto& option : options) names.push_back(option.first);
    return std::data(options)[index_among(names)].second;
  }
  [[nodiscard]] std::size_t index_among(std::span<const std::string_view> names) const;

  /// The value as JSON, with every scalar written as a string.
  [[nodiscard]] std::string as_json() const;

  /// Throws an InputError at this value: its key, then `complaint`.
  [[noreturn]] void fail(const std::string& complaint) const;
  /// As `fail`, but adds a warning to the current WarningScope. The same remark on the same key is
  /// reported once.
  void warn(const std::string& remark) const;
  /// An empty map at this value's place, to stand for a map named `key` that the file leaves out.
  [[nodiscard]] Value empty_map(std::string key) const;

  void serialize(auto& archive, unsigned /*version*/) {
    std::string file = file_ ? *file_ : "";
    archive_fields(archive, file, key_, text_, children_, line_, kind_);
    if (!file_) file_ = std::make_shared<const std::string>(file);
  }

 private:
  friend class Overlay;
  friend class Setting;
  friend class ValueBuilder;

  std::shared_ptr<const std::string> file_;
  std::string key_;
  std::string text_;
  std::vector<Value> children_;
  std::uint32_t line_ = 0;
  Kind kind_ = Kind::null;
};

/// The file that `given` names: beside the file that `given` is in or, failing that, in the working
/// directory.
std::string locate_file(const Value& given);

Value parse_json(std::string_view text, const std::string& file);
/// `text` is the line at `place`, of a file with a value on each.
Value parse_json_line(std::string_view text, const Place& place);
Value parse_yaml(const std::string& text, const std::string& file);
Value read_json_file(const std::string& path);
Value read_yaml_file(const std::string& path);

}  // namespace orrery
