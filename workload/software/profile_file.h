#pragma once

#include <map>
#include <string>

#include "support/text/value.h"

namespace orrery {

/// The software profiles of one kind of job. A profile's file has a `format`, and its constants under that
/// kind's name.
class SoftwareProfiles {
 public:
  /// `shipped` has the text of each profile that is part of the program, by its name.
  SoftwareProfiles(std::string kind, std::map<std::string, const char*> shipped)
      : kind_(std::move(kind)), shipped_(std::move(shipped)) {}

  [[nodiscard]] bool is_shipped(const std::string& name) const { return find_shipped(name) != nullptr; }
  /// The constants of the shipped profile of that name, or else of the file at that path.
  [[nodiscard]] Value load(const std::string& name_or_path) const;
  /// The same for the value of a key.
  [[nodiscard]] Value named_by(const Value& given) const;
  /// The lines of a file that come before the constants. `remark` becomes its comment.
  [[nodiscard]] std::string heading(const std::string& remark) const;

 private:
  [[nodiscard]] const char* find_shipped(const std::string& name) const;
  [[nodiscard]] Value constants_in(const Value& file) const;
  [[nodiscard]] std::string choices() const;

  std::string kind_;
  std::map<std::string, const char*> shipped_;
};

}  // namespace orrery
