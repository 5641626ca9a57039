#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <variant>

#include "support/pending_file.h"

namespace orrery {

/// A thin wrapper over the parts of HDF5 that the results need. The file appears at its path
/// atomically, on `commit`.
class Hdf5File {
 public:
  using Values =
      std::variant<std::span<const std::int64_t>, std::span<const double>, std::span<const std::string>>;

  /// What the new file holds at first.
  enum class Start : std::uint8_t { empty, as_it_is };

  explicit Hdf5File(const std::string& path, Start start = Start::empty);
  ~Hdf5File();
  Hdf5File(const Hdf5File&) = delete;
  Hdf5File& operator=(const Hdf5File&) = delete;

  /// Creates a dataset and the groups above it. Only one made with `can_grow` can be appended to.
  void add_column(const std::string& name, const std::string& unit, Values values, bool can_grow = false);
  void append(const std::string& name, Values values);
  void add_text(const std::string& name, const std::string& unit, const std::string& text);
  void set_attribute(const std::string& object, const std::string& name,
                     const std::variant<std::int64_t, double, std::string>& value);

  void commit();

 private:
  class Handle;

  std::int64_t check(std::int64_t result) const;
  [[nodiscard]] std::int64_t type_of(const Values& values) const;
  void create(const std::string& name, std::int64_t type, std::int64_t space, std::int64_t properties);
  void write(const std::string& name, Values values, std::int64_t memory_space, std::int64_t file_space);

  PendingFile pending_;
  std::int64_t file_ = -1;
  std::int64_t text_type_ = -1;
};

}  // namespace orrery
