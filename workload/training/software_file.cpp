#include "workload/training/software_file.h"

#include <fmt/format.h>

#include <map>
#include <optional>

#include "support/text/text.h"
#include "support/text/text_file.h"

namespace orrery {
namespace {

constexpr int software_format_version = 1;

Software read_software_file(const Value& file) {
  Keys keys(file);
  if (keys.find("protocols") != nullptr || keys.find("across-servers") != nullptr) {
    throw InputError(
        {file.place().file},
        "is a hardware profile, for 'system.profile'; give one that 'orrery calibrate' has fitted to "
        "a table of training runs");
  }
  const Value& format = keys.require("format");
  if (format.integer(1, INT32_MAX) > software_format_version)
    format.fail("is of a later release; use that release");
  const Value& constants = keys.require("training");
  keys.refuse_unused();
  Software software;
  software.keys().read(constants);
  return software;
}

const std::map<std::string, const char*>& shipped_software() {
  static const std::map<std::string, const char*> texts = {
      {"first-guess", "{format: 1, training: {}}"},
#include "shipped_software.inc"
  };
  return texts;
}

std::optional<Software> find_shipped_software(const std::string& name) {
  for (const auto& [known, text] : shipped_software()) {
    if (folded(known) == folded(name)) return read_software_file(parse_yaml(text, known));
  }
  return std::nullopt;
}

std::string software_choices() {
  std::string names;
  for (const auto& [name, text] : shipped_software()) names += name + ", ";
  return "give one of " + names + "or the path of a file";
}

Software named_software(const Value& given) {
  if (const std::optional<Software> shipped = find_shipped_software(given.text())) return *shipped;
  if (given.text().find_first_of("./") == std::string::npos)
    given.fail("names no software profile; " + software_choices());
  return read_software_file(read_yaml_file(locate_file(given)));
}

KeyTable own_software_keys(Software& software) {
  return KeyTable{
      Key(
          "like", "a name or a path", [&software](const Value& like) { software = named_software(like); },
          Default::is("that of the GPU's generation"), "The profile whose constants the other keys change")}
      .add(software.keys());
}

}  // namespace

Software load_software(const std::string& name_or_path) {
  if (const std::optional<Software> shipped = find_shipped_software(name_or_path)) return *shipped;
  if (!file_exists(name_or_path))
    throw InputError({name_or_path}, "is no software profile; " + software_choices());
  return read_software_file(read_yaml_file(name_or_path));
}

std::string software_lines(const Software& software, const std::string& indent) {
  std::string text;
  for (const SoftwareConstant& constant : software_constants()) {
    const bool is_time = constant.unit == SoftwareConstant::Unit::time;
    text += fmt::format("{}{}: {:.9g}{}\n", indent, constant.name,
                        software.*constant.member * (is_time ? 1e-3 : 100), is_time ? "us" : "%");
  }
  return text;
}

std::string exact_software_map(const Software& software) {
  std::vector<std::string> entries;
  for (const SoftwareConstant& constant : software_constants()) {
    entries.push_back(fmt::format("{}: {}{}", constant.name, software.*constant.member,
                                  constant.unit == SoftwareConstant::Unit::time ? "ns" : ""));
  }
  return fmt::format("{{{}}}", fmt::join(entries, ", "));
}

std::string software_text(const Software& software, const std::string& remark) {
  return fmt::format("# {}\nformat: {}\ntraining:\n{}", printable(remark), software_format_version,
                     software_lines(software, "  "));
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
