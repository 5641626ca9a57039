#include "workload/training/software_file.h"

#include "workload/software/profile_file.h"

namespace orrery {
namespace {

const SoftwareProfiles& training_profiles() {
  static const SoftwareProfiles all("training", {
                                                    {"first-guess", "{format: 1, training: {}}"},
#include "shipped_software.inc"
                                                });
  return all;
}

Software software_with(const Value& constants) {
  Software software;
  software.keys().read(constants);
  return software;
}

Software named_software(const Value& given) { return software_with(training_profiles().named_by(given)); }

KeyTable own_software_keys(Software& software) {
  return KeyTable{
      Key(
          "like", "a name or a path", [&software](const Value& like) { software = named_software(like); },
          Default::is("that of the GPU's generation"), "The profile whose constants the other keys change")}
      .add(software.keys());
}

}  // namespace

Software load_software(const std::string& name_or_path) {
  return software_with(training_profiles().load(name_or_path));
}

std::string software_text(const Software& software, const std::string& remark) {
  return training_profiles().heading(remark) + constant_lines(software, "  ");
}

Format<Software> software_format(const std::function<std::string()>& usual) {
  const auto read = [usual](const Value& given) {
    if (!given.is_map()) return named_software(given);
    Software software = load_software(usual());
    own_software_keys(software).read(given);
    return software;
  };
  Software blank;
  return {"a [profile](predictions.md#software-profiles) by name or path, or a map", read,
          [](JsonWriter& json, Software software) { software.keys().write(json); }, "",
          own_software_keys(blank).help()};
}

}  // namespace orrery
