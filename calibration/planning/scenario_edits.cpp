#include "calibration/planning/scenario_edits.h"

#include <algorithm>
#include <cctype>
#include <filesystem>
#include <vector>

#include "support/text/json_writer.h"
#include "support/text/keys.h"
#include "support/text/overlay.h"
#include "support/text/text.h"
#include "support/text/text_file.h"
#include "support/text/value_builder.h"
#include "support/text/yaml_writer.h"

namespace orrery::planning {
namespace {

namespace fs = std::filesystem;

std::string quoted_for_yaml(const std::string& text) {
  JsonWriter json;
  json.value(text);
  return json.take();
}

/// The whole path of the input that a scalar names; empty if it names none. A model may be a folder, and
/// traces go by their prefix.
std::string whole_path_of(const Value& scalar, const std::set<std::string>& files) {
  for (const fs::path& path :
       {fs::path(scalar.place().file).parent_path() / scalar.text(), fs::path(scalar.text())}) {
    if (files.contains(path) || files.contains(path / "config.json") || file_exists(path.string() + ".0.et"))
      return fs::absolute(path).lexically_normal();
  }
  return {};
}

void copy_with_whole_paths(const Value& value, const std::set<std::string>& files, ValueBuilder& copy) {
  if (value.kind() == Value::Kind::null) {
    copy.add_null(0);
  } else if (value.is_scalar()) {
    const std::string path = value.key() == "name" ? "" : whole_path_of(value, files);
    copy.add_scalar(path.empty() ? value.text() : path, 0);
  } else {
    copy.open(value.kind(), 0);
    for (const Value& part : value.is_map() ? value.entries() : value.items()) {
      if (value.is_map()) copy.add_scalar(part.key(), 0);
      copy_with_whole_paths(part, files, copy);
    }
    copy.close();
  }
}

}  // namespace

Value under_key(const std::string& name, const Value& value) {
  ValueBuilder map(value.place().file);
  map.open(Value::Kind::map, value.place().line);
  map.add_scalar(name, value.place().line);
  map.add_copy(value, value.place().line);
  map.close();
  return map.finish();
}

Value map_with(const std::string& path, const std::string& yaml, const std::string& place) {
  const std::size_t dot = path.find('.');
  if (dot != std::string::npos)
    return under_key(path.substr(0, dot), map_with(path.substr(dot + 1), yaml, place));
  // Nearly all of a search's values are such, and the parser would take most of its time.
  if (!yaml.empty() &&
      std::ranges::all_of(yaml, [](unsigned char letter) { return std::isdigit(letter) != 0; }))
    return under_key(path, ValueBuilder(place).add_scalar(yaml, 0));
  return under_key(path, Setting::parse_option(file_exists(yaml) ? quoted_for_yaml(yaml) : yaml, place));
}

Value with_job_keys(const Value& scenario, std::size_t job, const Value& keys) {
  const Value& jobs = Keys(scenario).require("jobs");
  ValueBuilder list(jobs.place().file);
  list.open(Value::Kind::list, jobs.place().line);
  for (const Value& item : jobs.items())
    list.add_copy(&item == &jobs.items()[job] ? Overlay::of(item, keys) : item, item.place().line);
  list.close();
  return Overlay::of(scenario, under_key(jobs.key(), list.finish()));
}

std::string portable_yaml(const Value& scenario, const std::set<std::string>& files) {
  ValueBuilder builder("");
  copy_with_whole_paths(scenario, files, builder);
  const Value copy = builder.finish();
  std::string text;
  std::string jobs;
  for (const Value& entry : copy.entries())
    (folded(entry.key()) == "jobs" ? jobs : text) += yaml_of(entry, {});
  return text + jobs;
}

}  // namespace orrery::planning
