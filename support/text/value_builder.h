#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "support/text/value.h"

namespace orrery {

/// Assembles a Value from a parser's events, and enforces the limits on nesting and size.
class ValueBuilder {
 public:
  static constexpr std::size_t max_depth = 32;
  static constexpr std::size_t max_values = std::size_t{1} << 23;

  explicit ValueBuilder(const std::string& file) : file_(std::make_shared<const std::string>(file)) {}

  /// Inside a map, calls alternate between a key, which must be a scalar, and its value.
  const Value& add_scalar(std::string text, std::uint32_t line);
  const Value& add_null(std::uint32_t line);
  void add_copy(const Value& original, std::uint32_t line);
  void open(Value::Kind kind, std::uint32_t line);
  const Value& close();
  Value finish();

  /// The bytes that a copy of `value` takes.
  static std::size_t weight(const Value& value);
  /// The error for nesting beyond `max_depth`.
  static InputError too_deep(const std::string& file, std::uint32_t line);

 private:
  [[nodiscard]] bool expects_key() const { return !open_.empty() && open_.back().is_map() && !key_; }
  Value make(Value::Kind kind, std::uint32_t line);
  const Value& attach(Value value);
  static std::size_t depth(const Value& value);

  std::shared_ptr<const std::string> file_;
  std::vector<Value> open_;
  std::optional<Value> key_;
  std::optional<Value> root_;
  std::size_t values_ = 0;
};

}  // namespace orrery
