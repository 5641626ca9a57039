#pragma once

#include <bit>
#include <cstdint>
#include <functional>
#include <initializer_list>
#include <span>
#include <string>
#include <vector>

namespace orrery {

/// How the values that several ranks give for one row are combined. Each is an integer operation,
/// so the result does not depend on the order.
enum class Merge : std::uint8_t { sum, least, greatest };

/// One column of a table of results.
struct Column {
  /// Every value is passed as a 64-bit integer: a real as its bit pattern, a text as the argument
  /// for `label`. A scratch column is only an input to `TableLayout::complete`, and is not written.
  enum class Type : std::uint8_t { integer, real, text, scratch };

  std::string name;
  std::string unit;
  Merge merge = Merge::greatest;
  Type type = Type::integer;
  std::function<std::string(std::int64_t)> label = {};

  static Column real(std::string name, std::string unit) {
    return {std::move(name), std::move(unit), Merge::greatest, Type::real};
  }
  static Column text(std::string name, std::function<std::string(std::int64_t)> label) {
    return {std::move(name), "text", Merge::greatest, Type::text, std::move(label)};
  }
  static Column scratch(Merge merge) { return {"", "", merge, Type::scratch}; }
};

/// A value for a column of reals.
inline std::int64_t bits_of(double real) { return std::bit_cast<std::int64_t>(real); }

/// The name and columns of a table of results.
struct TableLayout {
  std::string name;
  std::vector<Column> columns;
  /// Fills in the values that can only be computed once a row is merged.
  std::function<void(std::int64_t key, std::span<std::int64_t> row)> complete = {};
};

/// Receives the tables of results. Every rank must begin and end the same tables in the same order.
/// In between, it adds the rows that it knows, in ascending order of key; rows with equal keys are
/// merged.
class TableSink {
 public:
  virtual ~TableSink() = default;

  virtual void begin(TableLayout layout) = 0;
  virtual void add(std::int64_t key, std::initializer_list<std::int64_t> row) = 0;
  virtual void end() = 0;
};

}  // namespace orrery
