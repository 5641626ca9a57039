#include <fmt/core.h>

#include <map>

#include "support/text/text.h"
#include "workload/serving/software.h"
#include "workload/software/profile_file.h"

namespace orrery::serving {
namespace {

const SoftwareProfiles& profiles() {
  static const SoftwareProfiles all("serving", {
                                                   {"first-guess", "{format: 1, serving: {}}"},
#include "shipped_serving.inc"
                                               });
  return all;
}

SoftwareProfile profile_with(const Value& constants) {
  SoftwareProfile profile;
  Keys keys(constants);
  profile.usual.keys().read(keys);
  if (const Value* releases = keys.find("releases")) {
    for (const Value& release : releases->entries())
      (profile.releases[release.key()] = profile.usual).keys().read(release);
  }
  keys.refuse_unused();
  return profile;
}

const Software& named_release(const SoftwareProfile& profile, const Value& given) {
  std::vector<std::string_view> names;
  for (const auto& [name, software] : profile.releases) {
    if (name == given.text()) return software;
    names.push_back(name);
  }
  given.fail(fmt::format("is {}, which the profile lacks; {}", in_quotes(given.text()),
                         names.empty() ? "leave it out" : offer_choices(given.text(), names)));
}

KeyTable own_keys(SoftwareProfile& profile) {
  return KeyTable{
      Key(
          "like", "a name or a path",
          [&profile](const Value& like) { profile = profile_with(profiles().named_by(like)); },
          Default::is("that of the GPU's generation"), "The profile whose constants the other keys change"),
      Key(
          "release", "such as `0.5.9`",
          [&profile](const Value& given) { profile.usual = named_release(profile, given); },
          Default::is("a typical one"), "One that the profile lists")}
      .add(profile.usual.keys());
}

}  // namespace

SoftwareProfile load_profile(const std::string& name_or_path) {
  if (!profiles().is_shipped(name_or_path)) return profile_with(profiles().load(name_or_path));
  // Each row of a table of runs asks for one several times.
  static std::map<std::string, SoftwareProfile> parsed;
  if (!parsed.contains(name_or_path))
    parsed.emplace(name_or_path, profile_with(profiles().load(name_or_path)));
  return parsed.at(name_or_path);
}

std::string usual_profile(const std::string& generation, const std::string& engine) {
  // No runs on older GPUs are at hand.
  const std::string nearest = generation == "blackwell" ? generation : "hopper";
  return !engine.empty() && profiles().is_shipped(engine + nearest) ? engine + "-" + nearest : nearest;
}

std::string SoftwareProfile::text(const std::string& remark) const {
  std::string text = profiles().heading(remark) + constant_lines(usual, "  ");
  if (!releases.empty()) text += "  releases:\n";
  for (const auto& [name, software] : releases) {
    JsonWriter quoted;
    quoted.value(name);
    const std::string lines = constant_lines(software, "      ", &usual);
    text += fmt::format("    {}:{}\n{}", quoted.take(), lines.empty() ? " {}" : "", lines);
  }
  return text;
}

Format<Software> software_format(const std::function<std::string()>& usual) {
  const auto read = [usual](const Value& given) {
    if (!given.is_map()) return profile_with(profiles().named_by(given)).usual;
    SoftwareProfile profile = load_profile(usual());
    own_keys(profile).read(given);
    return profile.usual;
  };
  SoftwareProfile blank;
  return {"a [profile](serving-predictions.md#software-profiles) by name or path, or a map", read,
          [](JsonWriter& json, Software software) { software.keys().write(json); }, "",
          own_keys(blank).help()};
}

}  // namespace orrery::serving
