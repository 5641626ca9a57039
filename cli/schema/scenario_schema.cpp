#include "cli/schema/scenario_schema.h"

#include <algorithm>
#include <set>

#include "cli/schema/map_schemas.h"
#include "cli/schema/scenario_keys.h"
#include "cli/schema/spellings.h"
#include "network/topology/topology_description.h"
#include "simulation/inputs/machines/presets.h"
#include "simulation/version.h"
#include "workload/job_description.h"

namespace orrery {
namespace {

KeyNode type_key() {
  const std::vector<std::string> names = topology_types().names();
  KeyNode key = {
      {"type", as::one_of(names).description, "required without `machine`", "The family of the topology"}};
  key.help.is_always_required = true;
  return key;
}

JsonSchema whose(const std::string& key, const JsonSchema& value) {
  return {{"type", "object"}, {"required", {key}}, {"properties", {{key, value}}}};
}

JsonSchema of_type(const std::string& name) {
  return whose("type", {{"type", "string"}, {"pattern", "^" + any_spelling_of({name}) + "$"}});
}

std::set<std::string> types_of_presets() {
  std::set<std::string> types;
  for (const Preset& preset : presets()) {
    for (const PresetFigure& figure : preset.figures) {
      if (figure.path == "network.topology.type") types.insert(figure.value);
    }
  }
  return types;
}

/// The keys are those of the topology's `type`, or without one, those of any type that a preset has.
std::string define_topology(MapSchemas& maps, Standing standing) {
  JsonSchema cases = JsonSchema::array();
  KeyTree under_presets = {type_key()};
  for (const std::string& name : topology_types().names()) {
    KeyTree keys = {type_key()};
    add_keys(keys, topology_keys(name));
    cases.push_back(
        {{"if", of_type(name)}, {"then", reference_to(maps.define_map("topology." + name, keys, standing))}});
    if (types_of_presets().contains(name)) add_keys(under_presets, keys);
  }
  const std::string type = maps.define_map("topology-type", {type_key()}, standing);
  JsonSchema topology = {{"type", {"object", "null"}},
                         {"properties", {{"type", reference_to(type + "/properties/type")}}}};
  if (standing == Standing::alone) {
    topology["type"] = "object";
    cases.push_back(if_plainly_spelt(having_one_of({"type"})));
  } else {
    cases.push_back({{"if", lacking({"type", "<<"})},
                     {"then", reference_to(maps.define_map("topology.any", under_presets, standing))}});
  }
  topology["allOf"] = cases;
  return maps.define(standing == Standing::alone ? "any-topology" : "any-topology-over-preset", topology);
}

/// Each type of topology takes only its own routings.
JsonSchema routing_rules() {
  JsonSchema rules = JsonSchema::array();
  for (const TopologyType& type : topology_types().all()) {
    const JsonSchema routing = {
        {"pattern", "^" + any_spelling_of(type.routings) + "$"},
        {"patternErrorMessage", "For this topology, give " + as::one_of(type.routings).description}};
    rules.push_back(
        {{"if", whose("topology", of_type(type.name))}, {"then", {{"properties", {{"routing", routing}}}}}});
  }
  return {{"allOf", rules}};
}

/// Given a choice of required keys, an editor would ask for the first.
JsonSchema needing_a_kind() {
  std::vector<std::string> names = job_kinds().names();
  const std::string advice = "Give the job a kind: " + as::one_of(names).description;
  names.emplace_back("<<");
  return {{"if", lacking(names)}, {"then", {{"type", "null"}, {"errorMessage", advice}}}};
}

/// A job is of the kind whose name it has as a key. As in the reader, the kind that was registered last wins.
std::string define_job(MapSchemas& maps) {
  // Until a job has a kind, an editor offers the keys of all.
  KeyTree undecided;
  for (const std::string& kind : job_kinds().names()) add_keys(undecided, job_keys(kind));
  for (KeyNode& key : undecided) key.help.is_always_required = false;
  JsonSchema job = {{"allOf",
                     {reference_to(maps.define_map("job.any", undecided, Standing::alone)),
                      {{"type", "object"}},
                      needing_a_kind()}}};
  for (const std::string& kind : job_kinds().names()) {
    job = {{"if", whose(kind, JsonSchema::object())},
           {"then", reference_to(maps.define_map("job." + kind, job_keys(kind), Standing::alone))},
           {"else", job}};
  }
  return maps.define("any-job", job);
}

JsonSchema whole_scenario(MapSchemas& maps, const std::string& job, Standing standing) {
  KeyTree keys = scenario_keys();
  key_at(keys, "jobs").definition = job;
  key_at(keys, "network.topology").definition = define_topology(maps, standing);
  key_at(keys, "network").help.is_always_required = standing == Standing::alone;
  for (const char* name : {"network", "system", "bill"})
    key_at(keys, name).definition = maps.define_map(name, key_at(keys, name).parts, standing);
  return reference_to(maps.define_map(standing == Standing::alone ? "scenario" : "scenario-with-machine",
                                      keys, Standing::alone));
}

/// AI Factory files are not read by tables, and their unknown keys only get a warning. So an editor checks no
/// more than their outline.
JsonSchema factory_file() {
  const auto section = [](const char* description, const std::vector<std::string>& required) {
    JsonSchema schema = {{"description", description}, {"type", "object"}};
    schema.update(if_plainly_spelt({{"required", required}}));
    return schema;
  };
  JsonSchema file = section("A file of the AI Factory simulator", {"topology", "scenario"});
  file["properties"] = {
      {"topology", section("The pod, its links and its routing", {"type", "links", "routing"})},
      {"scenario", section("The workload and its parameters", {"name", "params"})}};
  return file;
}

}  // namespace

std::string scenario_schema() {
  MapSchemas maps;
  const std::string job = define_job(maps);
  const JsonSchema scenario = {{"properties", {{"network", routing_rules()}}},
                               {"if", lacking({"machine", "<<"})},
                               {"then", whole_scenario(maps, job, Standing::alone)},
                               {"else", whole_scenario(maps, job, Standing::over_preset)}};
  const JsonSchema schema = {
      {"$schema", "http://json-schema.org/draft-07/schema#"},
      {"$comment", "Written by 'orrery schema' of release " + std::string(version())},
      {"if",
       {{"type", "object"},
        {"allOf", {lacking({"network", "machine", "jobs"}), having_one_of({"scenario", "run"})}}}},
      {"then", factory_file()},
      {"else", scenario},
      {"definitions", maps.definitions()}};
  return schema.dump(1, ' ', true, JsonSchema::error_handler_t::replace) + "\n";
}

}  // namespace orrery
