#include "workload/software/profile_file.h"

#include <fmt/core.h>

#include "support/text/keys.h"
#include "support/text/text.h"
#include "support/text/text_file.h"

namespace orrery {
namespace {

constexpr int software_format_version = 1;

}  // namespace

const char* SoftwareProfiles::find_shipped(const std::string& name) const {
  for (const auto& [known, text] : shipped_) {
    if (folded(known) == folded(name)) return text;
  }
  return nullptr;
}

std::string SoftwareProfiles::choices() const {
  std::string names;
  for (const auto& [name, text] : shipped_) names += name + ", ";
  return "give one of " + names + "or the path of a file";
}

Value SoftwareProfiles::constants_in(const Value& file) const {
  Keys keys(file);
  const auto refuse = [&](const std::string& what) {
    throw InputError(
        {file.place().file},
        fmt::format("is {}; give one that 'orrery calibrate' has fitted to a table of {} runs", what, kind_));
  };
  if (keys.find("protocols") != nullptr || keys.find("across-servers") != nullptr)
    refuse("a hardware profile, for 'system.profile'");
  const Value& format = keys.require("format");
  if (format.integer(1, INT32_MAX) > software_format_version)
    format.fail("is of a later release; use that release");
  for (const char* kind : {"training", "serving"}) {
    if (keys.find(kind) != nullptr && keys.find(kind_) == nullptr)
      refuse(fmt::format("a profile for {}", kind));
  }
  const Value& constants = keys.require(kind_);
  keys.refuse_unused();
  return constants;
}

Value SoftwareProfiles::load(const std::string& name_or_path) const {
  if (const char* text = find_shipped(name_or_path)) {
    // A plan asks once for each layout.
    thread_local std::map<const char*, Value> parsed;
    if (!parsed.contains(text)) parsed[text] = constants_in(parse_yaml(text, name_or_path));
    return parsed[text];
  }
  if (!file_exists(name_or_path)) throw InputError({name_or_path}, "is no software profile; " + choices());
  return constants_in(read_yaml_file(name_or_path));
}

Value SoftwareProfiles::named_by(const Value& given) const {
  if (is_shipped(given.text())) return load(given.text());
  if (given.text().find_first_of("./") == std::string::npos)
    given.fail("names no software profile; " + choices());
  return constants_in(read_yaml_file(locate_file(given)));
}

std::string SoftwareProfiles::heading(const std::string& remark) const {
  return fmt::format("# {}\nformat: {}\n{}:\n", printable(remark), software_format_version, kind_);
}

}  // namespace orrery
