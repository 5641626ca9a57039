#include "cli/keys.h"

#include <fmt/format.h>

#include <algorithm>

#include "simulation/inputs/key_catalogue.h"
#include "support/error.h"
#include "support/text/text.h"

namespace orrery {
namespace {

/// A bar would end the cell.
std::string cell(const std::string& text) { return replaced(text, "|", "\\|"); }

std::string table_of(const KeySection& section) {
  std::string text = "| Key | Value | Default | Meaning |\n|---|---|---|---|\n";
  for (const KeyHelp& key : section.keys)
    text += fmt::format("| `{}` | {} | {} | {} |\n", key.name, cell(key.value), cell(key.fallback),
                        cell(key.meaning));
  return text;
}

}  // namespace

std::string key_tables(const std::string& section) {
  std::string all;
  std::vector<std::string> names;
  for (const KeySection& candidate : key_catalogue()) {
    if (folded(candidate.name) == folded(section) || folded(candidate.name) == folded("job." + section))
      return table_of(candidate);
    all += fmt::format("{}## {}\n\n{}", all.empty() ? "" : "\n", candidate.name, table_of(candidate));
    names.push_back(candidate.name);
  }
  if (section.empty()) return all;
  throw Error(ExitCode::bad_input, fmt::format("{} is not a section of keys; give one of {}",
                                               in_quotes(section), fmt::join(names, ", ")));
}

std::string with_home_of_unknown_key(const std::string& message) {
  const std::size_t end = message.find("' is not a known key");
  if (end == std::string::npos || end == 0) return message;
  const std::size_t start = message.rfind('\'', end - 1) + 1;
  const std::string name = message.substr(start, end - start);
  for (const KeySection& section : key_catalogue()) {
    if (std::ranges::count(section.keys, name, &KeyHelp::name) == 0) continue;
    if (section.name == "job") return message + ". A job has one of that name, beside its kind";
    if (section.name == "topology.rail-optimised")
      return message + ". A fabric has one of that name, under network.topology";
  }
  return message;
}

}  // namespace orrery
